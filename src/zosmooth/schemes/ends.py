"""The rounds that open and close every run, whatever its scheme."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.estimators.directions import Sphere
from zosmooth.rounds import Round, draw_seeds, rows_per_slice
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.estimates import Estimate, gains, mean_and_error

OPENING_CALLS = 2
OPENING_TRIES = 3
"""After so many repeats of the opening in which only one call worked, one value has to do."""

CLOSING_CALLS = {"exact": 2, "stochastic": 32, "noisy": 32}
"""The most calls that closing takes; it gets no more than a tenth of a small budget."""

HOPELESS_ROUNDS, HOPELESS_CALLS = 10, 100
"""A run ends when this many rounds in a row, with this many calls, have failed entirely."""

OUTAGE_CALLS = 10
"""So many failures in a row, the last of them at a point where f once worked, are no chance."""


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


def measure(x: Array, calls: int) -> Rounds[Measured]:
    """Evaluate f at x several times in one round, with a fresh seed each time."""
    values = yield repeated(x, calls)
    good = values[np.isfinite(values)]
    if len(good) < 2:
        return Measured(x, float(good[0]) if len(good) else math.nan, math.nan, len(good))
    spread = good - good[0]  # equal values then have exactly their own mean
    return Measured(x, float(good[0] + spread.mean()), float(spread.std(ddof=1)), len(good))


def opening(x0: Array, task: Task) -> Rounds[Measured]:
    """Evaluate x0 twice, which shows noise. If f fails there, look for a start nearby."""
    calls = min(OPENING_CALLS, task.calls_left)
    start = yield from measure(x0, calls if task.freedom or task.feedback != "exact" else 1)
    if 0 < start.calls < calls and task.freedom:
        return (yield from _measured_again(x0))
    tries = min(16, task.calls_left - calls - OPENING_CALLS)
    if start.calls or not task.freedom or tries < 1:
        return start
    radii = np.geomspace(1e-4, 1, tries) * max(1.0, float(np.linalg.norm(x0)))
    offsets = task.domain.tangent(Sphere().draw(task.rng, tries, task.freedom))
    nearby = task.domain.project(x0 + radii[:, None] * offsets)
    if lattice := task.lattice:  # short moves would all round back to the setting that failed
        reach = np.where(lattice.unordered, task.domain.ranges(task.dim), lattice.cells)
        low, high = (task.domain.project(x0 + sign * reach) for sign in (-1, 1))
        cells = task.rng.uniform(low - lattice.cells / 2, high + lattice.cells / 2, nearby.shape)
        nearby[1::2] += (cells - x0)[1::2]
        nearby = task.domain.project(lattice.snapped(nearby))
    defined = np.isfinite((yield Round.of(nearby)))
    if not defined.any():
        return start
    return (yield from _measured_again(nearby[defined.argmax()]))


def _measured_again(x: Array) -> Rounds[Measured]:
    """f has worked at x, so a failure there is chance. It must not hide noise, or end the run."""
    singles = 0
    while True:  # the run ends an outage that is too long
        found = yield from measure(x, OPENING_CALLS)
        singles += found.calls == 1
        if found.calls == OPENING_CALLS or singles == OPENING_TRIES:
            return found


def recheck(x: Array, best: Array, calls: int) -> Rounds[tuple[Measured, float]]:
    """Evaluate x and, if two calls are allowed, the best point once more. One may serve both."""
    if np.array_equal(x, best):
        value, *again = 2 * (yield Round.of(x[None])).tolist()
    else:
        value, *again = (yield Round.of(np.stack([x, best][:calls]))).tolist()
    return Measured(x, value, math.nan, int(math.isfinite(value))), again[0] if again else math.nan


def compare(x: Array, x0: Array, task: Task) -> Rounds[Estimate]:
    """Estimate f at x and its gain over x0, from whole rows. If x is worse, x0 is the answer."""
    meaning, pairs = task.meaning, task.calls_left // 2
    if pairs < 2:
        return Estimate.of(x, (yield repeated(x, task.calls_left)), meaning)
    before, after = yield from paired(x0, x, draw_seeds(task.rng, pairs), task)
    start, end = Estimate.of(x0, before, meaning), Estimate.of(x, after, meaning)
    gain, stderr = map(float, mean_and_error(gains(meaning.values, before, after)))
    worse = gain < -stderr or not (end.feasible(meaning) or math.isnan(end.value))
    if worse and start.feasible(meaning):
        return start._replace(gain=0.0, gain_stderr=0.0)
    return end._replace(gain=gain, gain_stderr=stderr)
