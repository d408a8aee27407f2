"""Calling f again and again at one point or two, as a run does at its start and its end."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.rounds import Round, draw_seeds, rows_per_slice
from zosmooth.schemes.base import DEFAULT_TOL, Rounds, Task
from zosmooth.schemes.estimates import Estimate, gains, mean_and_error
from zosmooth.state import HUGE_VALUE

OPENING_CALLS = 2

CLOSING_CALLS = {"exact": 2, "stochastic": 32, "noisy": 32}
"""The most calls that closing takes; it gets no more than a tenth of a small budget."""

HOPELESS_ROUNDS, HOPELESS_CALLS = 10, 100
"""A run ends when this many rounds in a row, with this many calls, have failed entirely."""


class Measured(NamedTuple):
    """f at x: the mean and standard deviation of `calls` values; NaN where they are too few."""

    x: Array
    mean: float
    deviation: float
    calls: int

    @property
    def stderr(self) -> float:
        return self.deviation / math.sqrt(max(self.calls, 1))


def repeated(x: Array, calls: int) -> Round:
    most = rows_per_slice(x.size)
    sizes = [min(most, calls - first) for first in range(0, calls, most)]
    return Round.joined([Round.of(np.broadcast_to(x, (size, x.size))) for size in sizes])


def paired(one: Array, other: Array, seeds: IntArray, task: Task) -> Rounds[list[Array]]:
    """Evaluate two points once for each seed, which they share if f takes it."""
    round = Round.joined([repeated(one, len(seeds)), repeated(other, len(seeds))])
    if task.feedback == "stochastic":
        round = replace(round, seeds=np.tile(seeds, 2))
    return np.split((yield round), 2)


def measure(x: Array, calls: int, *earlier: float) -> Rounds[Measured]:
    """Evaluate f at x several times in one round, with fresh seeds, beside any earlier values."""
    values = np.append(earlier, (yield repeated(x, calls)))
    good = values[np.isfinite(values)].clip(-HUGE_VALUE, HUGE_VALUE)
    if len(good) < 2:
        return Measured(x, float(good[0]) if len(good) else math.nan, math.nan, len(good))
    spread = good - good[0]  # equal values then have exactly their own mean
    return Measured(x, float(good[0] + spread.mean()), float(spread.std(ddof=1)), len(good))


def compare(x: Array, x0: Array, task: Task, earlier: Array | None = None) -> Rounds[Estimate]:
    """Estimate f at x and its gain over x0, from whole rows and any `earlier` ones at x.

    x0 is the answer if it is better, or if it keeps the limits and x does not.
    """
    meaning, pairs = task.meaning, task.calls_left // 2
    earlier = np.empty((0, meaning.width)) if earlier is None else earlier
    if pairs < 2:
        return Estimate.of(x, np.vstack([earlier, (yield repeated(x, task.calls_left))]), meaning)
    before, after = yield from paired(x0, x, draw_seeds(task.rng, pairs), task)
    start, end = (
        Estimate.of(x0, before, meaning),
        Estimate.of(x, np.vstack([earlier, after]), meaning),
    )
    gain, stderr = map(float, mean_and_error(gains(meaning.values, before, after)))
    stderr *= not stderr < DEFAULT_TOL * abs(gain)  # shared seeds may leave only rounding
    if start.feasible(meaning) and not math.isnan(end.value):
        no_riskier = (start.risks(meaning) <= end.risks(meaning)).all()
        beyond = end.risks(meaning, np.zeros(len(meaning.low))).any() and start.supported(meaning)
        if (gain < -stderr and no_riskier) or beyond or not end.feasible(meaning):
            return start._replace(gain=0.0, gain_stderr=0.0)
    return end._replace(gain=gain, gain_stderr=stderr)
