"""Which variables matter near the answer: the change in f when one of them moves alone."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.calls.evaluations import Evaluations
from zosmooth.schemes.estimates import SURE

MOVE = 0.1
"""The move that is wanted, as a share of the variable's size. A discrete one moves a step."""

LATITUDE = 5.0
"""A call stands for that move if its own is within this factor of it."""

ALONE = 1e-3
"""And if no other variable has moved by more than this share of its move."""

NEAR = 0.5
"""For variables that have no such call, those within this share of every size are fitted."""

MOST_FITTED = 200
"""Variables, above which a fit would take longer than a report should."""


class Effect(NamedTuple):
    """f changes by `change` if the number at `place` becomes `moved`."""

    place: int
    moved: float
    change: float
    call: int | None = None
    """The call that showed it, unless it comes from a fit."""
    error: float = 0.0

    @property
    def clear(self) -> bool:
        return abs(self.change) >= SURE * self.error


def effects(calls: Evaluations, answer: Array, value: float | None) -> list[Effect]:
    """The largest first, for each variable of which the calls tell. `value` is None under noise."""
    space, (good,) = calls.space, np.nonzero(np.isfinite(calls.values))
    if not len(good):
        return []
    centre, points = space.coordinates(answer), space.coordinates(calls.numbers[good])
    sizes = np.maximum(calls.sizes, np.abs(centre - points[0]))
    sizes = np.where(sizes > 0, sizes, np.maximum(np.abs(centre), 1.0))
    steps = np.ceil(MOVE * sizes) if value is None else 1.0  # noise would hide a single one
    units = np.where(space.step > 0, np.where(space.unordered, 1.0, steps), MOVE * sizes)
    moves, found = (points - centre) / units, {}
    if value is not None:
        for place, row in _lone_moves(moves, calls.values[good] - value, space.unordered):
            call = int(good[row])
            found[place] = Effect(
                place, calls.numbers[call, place], calls.values[call] - value, call
            )
    if len(found) < len(answer) <= MOST_FITTED:
        near = (np.abs(points - centre) <= np.maximum(NEAR * sizes, units)).all(axis=1)
        near &= ~moves[:, space.unordered].any(axis=1)
        fits = _fitted(moves[near], calls.values[good][near], noisy=value is None)
        for place, side, change, error in fits:
            moved = space.numbers(centre + side * units)[place]
            found.setdefault(place, Effect(place, moved, change, error=error))
    return sorted(found.values(), key=lambda each: (not each.clear, -abs(each.change)))


def _lone_moves(moves: Array, changes: Array, unordered: BoolArray) -> list[tuple[int, int]]:
    """For each variable that has any, its place and the call on the side where f changes more."""
    lengths = np.abs(moves)
    places, longest = lengths.argmax(axis=1), lengths.max(axis=1)
    misfit = np.where(unordered[places], 0.0, np.abs(np.log(longest.clip(1e-300))))
    alone = (lengths > ALONE * longest[:, None]).sum(axis=1) == 1
    (rows,) = np.nonzero(alone & (misfit <= math.log(LATITUDE)))
    rows = rows[np.argsort(misfit[rows], kind="stable")]
    sides = 2 * places[rows] + (moves[rows, places[rows]] > 0)
    rows = rows[np.unique(sides, return_index=True)[1]]
    rows = rows[np.argsort(np.abs(changes[rows]))]
    return list(dict(zip(places[rows].tolist(), rows.tolist(), strict=True)).items())


def _fitted(moves: Array, values: Array, *, noisy: bool) -> list[tuple[int, float, float, float]]:
    """By a quadratic, with no cross terms unless the calls are many: each variable's place, the
    side on which f changes more, that change, and its standard error.

    Without noise the residuals are the quadratic's own misfit, which more calls do not average out.
    """
    (places,) = np.nonzero(np.abs(moves).max(axis=0, initial=0) >= 1 / LATITUDE)
    moves, count = moves[:, places], len(places)
    columns = [np.ones((len(moves), 1)), moves, moves**2]
    if count <= 20 and len(moves) >= 2 * (count + 1) * (count + 2):
        first, second = np.triu_indices(count, 1)
        columns.append(moves[:, first] * moves[:, second])
    design = np.hstack(columns)
    if not count or len(design) < 2 * design.shape[1]:
        return []
    inverse = np.linalg.pinv(design)
    weights = inverse @ values
    residuals = values - design @ weights
    found, misfit = [], 0.0 if noisy else float(np.abs(residuals).max())
    for i, place in enumerate(places.tolist()):
        sides = [side for side in (1.0, -1.0) if (side * moves[:, i]).max() >= 1 / LATITUDE]
        side = max(sides, key=lambda side: abs(side * weights[1 + i] + weights[1 + count + i]))
        influence = side * inverse[1 + i] + inverse[1 + count + i]
        error = max(float(np.linalg.norm(influence * residuals)), misfit / SURE)
        found.append((place, side, float(influence @ values), error))
    return found
