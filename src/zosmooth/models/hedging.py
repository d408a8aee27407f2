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
from zosmooth.rounds import Round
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
    count = max(spares(clusters.shape[1], task), task.overlap) if task.slack else 0
    count = min(count, (task.calls_left - round.size) // len(clusters))
    if count < 1:
        return (yield from ask(round))
    points = round.values_of(np.asarray)[clusters]
    weights = task.rng.dirichlet(np.ones(clusters.shape[1]), (len(clusters), count))
    means = points[:, :1] + weights @ (points - points[:, :1])
    means = task.domain.project(np.concatenate(means.swapaxes(0, 1)))  # the clusters take turns
    own = round.size + np.arange(len(means)).reshape(count, -1).T
    groups = [*np.hstack([clusters, own])]
    groups[0] = np.union1d(groups[0], np.setdiff1d(np.arange(round.size), clusters))
    whole = Round.joined([round, Round.of(means)])
    values = (yield from ask(replace(whole, spares=tuple((g, count) for g in groups)))).copy()
    for places, mixtures, spare in zip(clusters, weights, own, strict=True):
        values[places] = _completed(values[places], mixtures, values[spare])
    return values[: round.size]


def _completed(values: Array, weights: Array, means: Array) -> Array:
    known, have = (np.isfinite(each).reshape(len(each), -1)[:, 0] for each in (values, means))
    if known.any() and 0 < np.count_nonzero(~known) <= have.sum():
        level, weights = values[known][0], weights[have]
        rest = means[have] - level - weights[:, known] @ (values[known] - level)
        values[~known] = level + np.linalg.lstsq(weights[:, ~known], rest, rcond=None)[0]
    return values
