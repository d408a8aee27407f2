"""Which variables matter near the answer: the change in f that calls show when one moves alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.analysis.request import REPEATS
from zosmooth.calls.evaluations import Evaluations
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.schemes.estimates import SURE

LATITUDE = 5.0
"""A call stands for a move by a tenth of a size, or by one step, if it is within this factor."""

ALONE = 1e-5
"""And if no other variable has moved by more than this share of its move."""


class Effect(NamedTuple):
    """f changes by `change` if the number at `place` becomes `moved`, as at that `call`.

    Under noise, the true change is within `error` of that 99 times in a hundred.
    """

    place: int
    moved: float
    change: float
    call: int
    error: float = 0.0

    @property
    def clear(self) -> bool:
        return abs(self.change) >= self.error


def effects(calls: Evaluations, answer: Array, *, noisy: bool) -> list[Effect]:
    """The largest first, for each variable of which the calls tell."""
    space, (good,) = calls.space, np.nonzero(np.isfinite(calls.values))
    numbers, values = calls.numbers[good], calls.values[good]
    if not (at_answer := (numbers == answer).all(axis=1)).any():
        return []
    centre, points = space.coordinates(answer), space.coordinates(numbers)
    sizes = np.maximum(calls.sizes, np.abs(centre - points[0]))
    sizes = np.where(sizes > 0, sizes, np.maximum(np.abs(centre), 1.0))
    steps = np.ceil(WIDE_PROBE * sizes) if noisy else 1.0  # noise would hide a single one
    units = np.where(space.step > 0, np.where(space.unordered, 1.0, steps), WIDE_PROBE * sizes)
    moves, found = (points - centre) / units, dict[int, Effect]()
    if noisy:
        _, groups, counts = np.unique(numbers, return_inverse=True, return_counts=True, axis=0)
        moves[counts[groups.ravel()] < REPEATS] = 0
    for place, row in _lone_moves(moves, space.unordered):
        own = values[(numbers == numbers[row]).all(axis=1)]
        change = float(own.mean() - values[at_answer].mean())
        error = _error(own, values[at_answer]) if noisy else 0.0
        effect = Effect(int(place), numbers[row, place], change, int(good[row]), error)
        found[place] = max(effect, found.get(place, effect), key=lambda each: abs(each.change))
    return sorted(found.values(), key=lambda each: (not each.clear, -abs(each.change)))


def _lone_moves(moves: Array, unordered: BoolArray) -> IntArray:
    """The place of the variable and that of the call, for each side that has any such call."""
    lengths = np.abs(moves)
    places, longest = lengths.argmax(axis=1), lengths.max(axis=1)
    misfit = np.where(unordered[places], 0.0, np.abs(np.log(longest.clip(1e-300))))
    alone = (lengths > ALONE * longest[:, None]).sum(axis=1) == 1
    (rows,) = np.nonzero(alone & (misfit <= math.log(LATITUDE)))
    rows = rows[np.argsort(misfit[rows], kind="stable")]
    sides = 2 * places[rows] + (moves[rows, places[rows]] > 0)
    rows = rows[np.unique(sides, return_index=True)[1]]
    return np.column_stack([places[rows], rows])


def _error(moved: Array, still: Array) -> float:
    """By Welch's interval. A few calls may agree by luck, so those at the answer set a floor."""
    if len(still) < 2:
        return math.inf
    counts, own = np.array([len(moved), len(still)]), [moved.var(ddof=1), still.var(ddof=1)]
    variances = np.maximum(own, own[1]) / counts
    if not variances.any():
        return 0.0
    dof = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    return float(stdtrit(dof, ndtr(SURE)) * math.sqrt(variances.sum()))
