"""The first look at f: what it shows of each variable's size, and of the first step."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.estimators.stencil import central_differences
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds, Task

ONE_UNIT = 0.7
"""Variables share a unit if that makes their effects on f this much more even, in logarithms."""

UNEVEN = 100.0
"""A size that was a mere guess is corrected if its effect is this many times off the usual one."""

INERT = 1e6
"""A start whose effect is this many times below the usual one was meant as 0, and is no size."""

LINEAR = 0.3
"""f counts as linear over a probe while its second difference is below this share of its first."""

CORRECTIONS, LARGEST_CORRECTION = 8, 1e4
"""The most rounds of such corrections, and the largest factor of one."""


class Survey(NamedTuple):
    """Along each axis, f changes by `slopes * t + curvatures * t^2` at t wide probes from x."""

    sizes: Array
    slopes: Array
    curvatures: Array

    @property
    def effects(self) -> Array:
        return np.abs(self.slopes) + np.abs(self.curvatures)

    def resized(self, sizes: Array) -> "Survey":
        ratios = sizes / self.sizes
        return Survey(sizes, ratios * self.slopes, ratios**2 * self.curvatures)


def survey(x: Array, value: float, sizes: Array, task: Task) -> Rounds[Survey]:
    """Probe every variable. One whose size is 0, for unknown, gets the size of the usual effect."""
    guessed, every = sizes == 0, np.arange(len(sizes))
    sizes = np.where(guessed, 1.0, sizes)
    seen = Survey(sizes, *(yield from _parabolas(x, value, every, sizes, task)))
    seen = _in_one_unit(seen, ~guessed)
    for _ in range(CORRECTIONS):
        factors = _corrections(seen, ~guessed)
        uneven = (factors >= UNEVEN) | (factors <= 1 / UNEVEN)
        (wrong,) = np.nonzero(np.where(guessed, uneven, factors >= INERT))
        if not len(wrong) or task.calls_left < 2 * CORRECTIONS * len(wrong):
            break
        seen.sizes[wrong] *= factors[wrong].clip(1 / LARGEST_CORRECTION, LARGEST_CORRECTION)
        found = yield from _parabolas(x, value, wrong, seen.sizes[wrong], task)
        seen.slopes[wrong], seen.curvatures[wrong] = found
    return Survey(seen.sizes, np.nan_to_num(seen.slopes), seen.curvatures)


def _parabolas(
    x: Array, value: float, numbers: IntArray, sizes: Array, task: Task
) -> Rounds[tuple[Array, Array]]:
    """The slopes and curvatures along these axes. A slope is NaN if f failed on both sides."""
    lengths = WIDE_PROBE * np.array([sizes, -sizes])
    values, shares = yield from Surface(task).along_axes(x, numbers, lengths)
    slopes, curvatures = central_differences(values - value, shares)
    return np.where(np.isinf(values).all(axis=0), np.nan, slopes), curvatures


def usual_effect(effects: Array, given: BoolArray) -> float:
    """The median of those above 0, among the variables whose sizes were given if there are any."""
    shown = effects > 0
    usual = np.sort(effects[shown & given] if (shown & given).any() else effects[shown])
    return float(usual[len(usual) // 2]) if len(usual) else 0.0


def _in_one_unit(seen: Survey, given: BoolArray) -> Survey:
    """Give the variables one size, if f shows that those of x0 differ only by chance."""
    (shown,) = np.nonzero(given & (seen.effects > 0))
    if len(shown) < 2:
        return seen
    logs = np.log([seen.effects[shown], seen.effects[shown] / seen.sizes[shown]])
    own, common = np.abs(logs - np.median(logs, axis=1, keepdims=True)).sum(axis=1)
    if common >= ONE_UNIT * own:
        return seen
    return seen.resized(np.where(given, np.median(seen.sizes[shown]), seen.sizes))


@np.errstate(all="ignore")  # effects may be 0 or NaN, and both are dealt with at the end
def _corrections(seen: Survey, given: BoolArray) -> Array:
    """The factor on each size that gives the usual effect. A size grows only while f is linear."""
    effects = seen.effects
    ratios = usual_effect(effects, given) / effects
    linear_reach = LINEAR * np.abs(seen.slopes / seen.curvatures)
    shrink = np.where(linear_reach > 1, ratios, np.sqrt(ratios))
    factors = np.where(ratios < 1, shrink, np.clip(linear_reach, 1, np.maximum(ratios, 1)))
    return np.where(effects > 0, factors, np.where(np.isnan(effects), 1 / UNEVEN, 1.0))
