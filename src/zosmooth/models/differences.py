"""Forward differences, which give f's slopes beside a point and show how rough f is there."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.estimators.stencil import Axes, stencil
from zosmooth.models.constants import OUTLIER
from zosmooth.models.hedging import hedged
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

SHORTER = 0.03
"""The length of a gauge, as a share of a probe's. Curvature hardly shows over it."""

RESOLUTION = 0.1
"""The radius aims at roughness = RESOLUTION * radius^2 * slope. Curvature alone gives a sixth of
that, so on a smooth f the radius shrinks."""

FASTEST = 10.0
"""The most by which one step changes the radius, or the length of the axes, up or down."""

WIDE = 0.01
"""From this share of a step on, a probe is far enough from its centre to be a trial of its own."""


class Differences(NamedTuple):
    """Each entry is a number, or a row if f has several. It is not finite where a call failed."""

    values: Array
    """At each point."""
    rises: Array
    lengths: Array
    """For each centre and axis: the change in f from the centre to its probe, and the distance."""
    roughness: Array
    """How far the gauges lay off the plane through the first centre and its probes, or NaN."""


def differences(
    points: Array,
    centres: int,
    axes: Axes,
    lengths: Array,
    gauges: IntArray,
    evaluate: Callable[[Round], Rounds[Array]],
    task: Task,
    *,
    retry: bool = True,
) -> Rounds[Differences]:
    """Evaluate the points, and probe the first `centres` of them by `lengths` along the axes.

    A gauge is a short probe that measures roughness. Each row of `gauges` has the numbers of the
    axes along whose diagonal one goes. All this is one round. With `retry`, a second round tries
    the opposite side of each probe that failed.
    """
    count, share = len(lengths), SHORTER / math.sqrt(gauges.shape[1])

    def diagonals(numbers: IntArray) -> Array:
        own = gauges[numbers]
        return np.einsum("ij,ijk->ik", lengths[own], axes(own.ravel()).reshape(*own.shape, -1))

    probes = [stencil(x, axes, np.arange(count), lengths) for x in points[:centres]]
    short = stencil(points[0], diagonals, np.arange(len(gauges)), np.full(len(gauges), share))
    first, last = len(points), len(points) + centres * count
    clusters = np.column_stack([np.arange(centres), np.arange(first, last).reshape(centres, -1)])
    round = Round.joined([Round.of(points), *probes, short])
    found = yield from hedged(round, clusters, evaluate, task)
    values, signed = found[:first], np.tile(lengths, (centres, 1))
    failed = ~np.isfinite(found.reshape(len(found), -1)[:, 0])

    # The values of failed calls may be infinite, and there may be no gauge.
    with np.errstate(invalid="ignore", divide="ignore"):
        rises = found[clusters[:, 1:]] - values[:centres, None]
        misfits = np.abs(found[last:] - values[0] - share * rises[0, gauges].sum(axis=1))
        roughness = misfits.sum(axis=0) / len(gauges)
        i, j = np.nonzero(failed[clusters[:, 1:]] & ~failed[:centres, None] & retry)
        if len(i):
            signed[i, j] *= -1
            opposite = Round.of(points[i] + signed[i, j, None] * axes(j))
            rises[i, j] = (yield from evaluate(opposite)) - values[i]
    return Differences(values, rises, signed, np.where(roughness < np.inf, roughness, np.nan))


def next_radius(
    radius: float, roughness: float, slope: float, within: tuple[float, float]
) -> float:
    """The radius, in steps, at which roughness and curvature spoil a difference about equally.

    That is the square root of their ratio, as for noise (Moré and Wild, "Estimating Derivatives of
    Noisy Simulations", 2012). Rounding, ripples and jumps all count as roughness. Where f showed
    no slope the radius grows, and where the roughness is unknown it stays.
    """
    wanted = math.sqrt(roughness / (RESOLUTION * slope)) if slope else math.inf
    wanted = radius if math.isnan(wanted) else wanted
    return min(max(wanted, radius / FASTEST, within[0]), radius * FASTEST, within[1])


def usual_change(changes: Array) -> float:
    """The median size of the finite changes, or their mean if that is 0; 0 if there are none."""
    sizes = np.abs(changes[np.isfinite(changes)])
    return float(np.median(sizes) or sizes.mean()) if len(sizes) else 0.0


def failure_penalty(usual: float) -> float:
    """The rise in f that a failed call counts as, where f usually changes by this much.

    It is enough to turn a step away from a wall of failures, and too little to swamp the slope.
    """
    return OUTLIER * usual or 1.0
