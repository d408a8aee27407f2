"""Spare probes, by which a gradient can do without its slowest calls, whichever those prove to be.

f is all but linear among a centre and its probes. So its value at a weighted mean of those points
is the same mean of their values, and k such spares determine any k that are missing. This is an
erasure code, like that of Tandon, Lei, Dimakis and Karampatziakis's "Gradient Coding" (2017).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.rounds import Round, pooled
from zosmooth.schemes.base import Rounds, Task

FINE = 2e-4
"""Decoding multiplies errors by about d. So differences at a wider radius, which f's rounding or
ripples have called for, wait for every call."""


def at_radius(radius: float, task: Task) -> Task:
    return replace(task, slack=0.0) if task.slack and radius > FINE else task


def spares(points: int, task: Task) -> int:
    return math.ceil(task.slack * points)


def hedged(
    round: Round, clusters: IntArray, ask: Callable[[Round], Rounds[Array]], task: Task
) -> Rounds[Array]:
    """The round's values or rows. Each row of `clusters` has the places of a centre and its probes.

    Stragglers among those are filled in, and any others look like failures.
    """
    count = spares(clusters.shape[1], task)
    if not count or round.size + count * len(clusters) > task.calls_left:
        return (yield from ask(round))
    points = round.values_of(np.asarray)[clusters]
    weights = task.rng.dirichlet(np.ones(clusters.shape[1]), (len(clusters), count))
    means = task.domain.project(np.concatenate(points[:, :1] + weights @ (points - points[:, :1])))
    whole = replace(Round.joined([round, Round.of(means)]), spare=pooled([count] * len(clusters)))
    values, own = np.split((yield from ask(whole)).copy(), [round.size])
    for places, *code in zip(clusters, weights, np.split(own, len(clusters)), strict=True):
        values[places] = _completed(values[places], *code)
    return values


def _completed(values: Array, weights: Array, means: Array) -> Array:
    known, have = (np.isfinite(each).reshape(len(each), -1)[:, 0] for each in (values, means))
    if known.any() and 0 < np.count_nonzero(~known) <= have.sum():
        level, weights = values[known][0], weights[have]
        rest = means[have] - level - weights[:, known] @ (values[known] - level)
        values[~known] = level + np.linalg.lstsq(weights[:, ~known], rest, rcond=None)[0]
    return values
