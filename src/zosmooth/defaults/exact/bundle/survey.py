"""The first look at f: what it shows of each variable's size, and of the first step."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.surface import Surface
from zosmooth.estimators.stencil import central_differences
from zosmooth.schemes.base import Rounds, Task

RADIUS = 0.1
"""Each variable is moved both ways by this share of its size: safe, yet wide of most roughness."""

ONE_UNIT = 0.7
"""Variables share a unit if that makes their effects on f this much more even, in logarithms."""

TOO_WEAK, TOO_STRONG = 10.0, 100.0
"""A size that was a mere guess is corrected if its effect is this many times off the usual one.
Shrinking takes more, since a variable with a strong effect may still have far to go."""

INERT = 1e6
"""A start whose effect is this many times below the usual one was meant as 0, and is no size."""

LINEAR = 0.3
"""f counts as linear over a probe while its second difference is below this share of its first."""

CORRECTIONS, LARGEST_CORRECTION = 8, 1e4
"""The most rounds of such corrections, and the largest factor of one."""


class Survey(NamedTuple):
    """Along each axis, f changes by `slopes * t + curvatures * t^2` at t times RADIUS * `sizes`."""

    sizes: Array
    slopes: Array
    curvatures: Array

    @property
    def effects(self) -> Array:
        return np.abs(self.slopes) + np.abs(self.curvatures)

    def resized(self, sizes: Array) -> "Survey":
        ratios = sizes / self.sizes
        return Survey(sizes, ratios * self.slopes, ratios**2 * self.curvatures)


def survey(at: Descent, task: Task) -> Rounds[Survey]:
    """Probe every variable. One whose size is 0, for unknown, gets the size of the usual effect."""
    guessed = at.sizes == 0
    sizes = np.where(guessed, 1.0, at.sizes)
    seen = Survey(sizes, *(yield from differences(at, np.arange(len(sizes)), sizes, task)))
    seen = _in_one_unit(seen, ~guessed)
    for _ in range(CORRECTIONS):
        factors = _corrections(seen, ~guessed)
        uneven = (factors >= TOO_WEAK) | (factors <= 1 / TOO_STRONG)
        (wrong,) = np.nonzero(np.where(guessed, uneven, factors >= INERT))
        if not len(wrong) or task.calls_left < 2 * CORRECTIONS * len(wrong):
            break
        seen.sizes[wrong] *= factors[wrong].clip(1 / LARGEST_CORRECTION, LARGEST_CORRECTION)
        found = yield from differences(at, wrong, seen.sizes[wrong], task)
        seen.slopes[wrong], seen.curvatures[wrong] = found
    return Survey(seen.sizes, np.nan_to_num(seen.slopes), seen.curvatures)


def differences(
    at: Descent, numbers: IntArray, sizes: Array, task: Task
) -> Rounds[tuple[Array, Array]]:
    """The slopes and curvatures along these axes. A slope is NaN if f failed on both sides."""
    lengths = RADIUS * np.array([sizes, -sizes])
    values, shares = yield from Surface(task).along_axes(at.x, numbers, lengths)
    slopes, curvatures = central_differences(values - at.value, shares)
    return np.where(np.isinf(values).all(axis=0), np.nan, slopes), curvatures


def _in_one_unit(seen: Survey, known: BoolArray) -> Survey:
    """Give the variables one size, if f shows that those of x0 differ only by chance."""
    (shown,) = np.nonzero(known & (seen.effects > 0))
    if len(shown) < 2:
        return seen
    logs = np.log([seen.effects[shown], seen.effects[shown] / seen.sizes[shown]])
    own, common = np.abs(logs - np.median(logs, axis=1, keepdims=True)).sum(axis=1)
    if common >= ONE_UNIT * own:
        return seen
    return seen.resized(np.where(known, np.median(seen.sizes[shown]), seen.sizes))


@np.errstate(all="ignore")  # effects may be 0 or NaN, and both are dealt with at the end
def _corrections(seen: Survey, known: BoolArray) -> Array:
    """The factor on each size that gives the usual effect. A size grows only while f is linear."""
    effects = seen.effects
    shown = effects > 0
    if not shown.any():
        return np.where(np.isnan(effects), 1 / TOO_STRONG, 1.0)
    reference = np.sort(effects[shown & known] if (shown & known).any() else effects[shown])
    ratios = reference[len(reference) // 2] / effects
    linear_reach = LINEAR * np.abs(seen.slopes / seen.curvatures)
    shrink = np.where(linear_reach > 1, ratios, np.sqrt(ratios))
    factors = np.where(ratios < 1, shrink, np.clip(linear_reach, 1, np.maximum(ratios, 1)))
    return np.where(shown, factors, np.where(np.isnan(effects), 1 / TOO_STRONG, 1.0))
