"""The check of a supposed minimum: each variable is moved both ways, by several distances."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.estimators.stencil import stencil
from zosmooth.models.constants import FINEST_MOVE, WIDE_PROBE
from zosmooth.models.surface import BLOCKED, Surface
from zosmooth.outputs.meaning import INFEASIBLE
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import HUGE_VALUE
from zosmooth.strategies.descent import Descent, accuracy

RADII = 3
"""So many are tried, from a wide one that sees past ripples to one that lies inside any valley."""

RETURNS = np.array([0.5, 0.9, 0.99, 1.0])
"""The shares of the way back to its start at which a variable that no longer matters is tried."""

FURTHER = np.cumprod([4, 4, 4, 30, 1e3, 1e6, 1e9, 1e9, 1e9, 1e9])
"""The multiples of the widest radius at which a probe goes on while f does not change. An effect
that has only just begun to show beside rounding is still small after any of these jumps."""

_SIDES = np.array([[1.0], [-1.0]])


class Finding(NamedTuple):
    x: Array
    value: float
    """The best point seen, and f there."""
    plateau: bool
    """Some variable that f depends on can go on for ever, or to its bound, at no cost."""
    varies: bool
    """f had another value somewhere."""
    variation: float
    """The median change in f at the widest radius, where there was one."""


class _Probes:
    """Probes around one point, and what they have shown so far."""

    def __init__(self, at: Descent, task: Task) -> None:
        self._at, self._surface = at, Surface(task)
        self._accuracy = accuracy(at.value, task.value, task.tol)
        self.x, self.value = at.x, at.value
        self.matters = np.zeros(task.freedom, dtype=bool)  # to the value, not only to a limit
        self.varies, self.changes = False, np.empty(0)  # at the latest probes

    @property
    def gained(self) -> bool:
        return self.value < self._at.value - self._accuracy

    def level(self, numbers: IntArray, lengths: Array) -> Rounds[tuple[BoolArray, Array]]:
        """Where f is as at x, and what share of each length the domain allows."""
        surface = self._surface
        values, shares = yield from surface.along_axes(self._at.x, numbers, lengths)
        if values.min() < self.value:
            best = np.unravel_index(values.argmin(), values.shape)
            offset = lengths[best] * surface.axes(numbers[[best[-1]]])[0]
            self.x, self.value = surface.task.domain.project(self._at.x + offset), values.min()
        self.changes = np.abs(values - self._at.value)
        level = self.changes <= self._accuracy
        infeasible = (values >= INFEASIBLE) & (values < np.inf)
        self.matters[numbers[~(level | infeasible).reshape(-1, len(numbers)).all(axis=0)]] = True
        self.varies |= not level.all()
        return level, shares

    def moves_one_variable(self, numbers: IntArray, lengths: Array) -> bool:
        """Whether any of these probes does. The rest slide along a face, where ties are common."""
        x, domain = self._at.x, self._surface.task.domain

        def counts(points: Array) -> Array:
            moves = np.abs(domain.project(points) - x)
            return (moves > BLOCKED * moves.max(axis=1, keepdims=True)).sum(axis=1)

        return bool((stencil(x, self._surface.axes, numbers, lengths).values_of(counts) == 1).any())


def check(at: Descent, travel: Array, task: Task) -> Rounds[Finding]:
    """Look for a better point near `at`, which is `travel` from the start along each axis."""
    probes, every = _Probes(at, task), np.arange(task.freedom)
    # Random radii cannot keep in step with a ripple, or repeat those of an earlier check.
    radii = np.geomspace(WIDE_PROBE, min(10 * max(task.tol, FINEST_MOVE), WIDE_PROBE / 10), RADII)
    lengths = radii[:, None, None] * _SIDES * at.sizes * task.rng.uniform(0.7, 1, task.freedom)
    level, shares = yield from probes.level(every, lengths)
    changes = probes.changes[0][~level[0] & (probes.changes[0] < HUGE_VALUE)]
    variation = float(np.median(changes)) if len(changes) else 0.0
    flat = level[0] & (shares[0] > 0)
    # The sides, forward and back, on which f has not yet changed, of the variables with a flat one.
    open_sides = level[0] & flat.any(axis=0)

    # Where f is level at one radius but not the next, it may be a staircase: find the next tread.
    rungs, sides, numbers = np.nonzero(
        level[1:] & ~level[:-1].all(axis=1, keepdims=True) & (shares[1:] > 0)
    )
    if len(numbers) and not probes.gained:
        doublings = 2.0 ** np.arange(1, np.log2(radii[0] / radii[1]))
        yield from probes.level(numbers, np.outer(doublings, lengths[rungs + 1, sides, numbers]))

    (moved,) = np.nonzero(open_sides.any(axis=0) & (np.abs(travel) > lengths[0, 0]))
    if len(moved) and not probes.gained:
        level, _ = yield from probes.level(moved, -RETURNS[:, None] * travel[moved])
        open_sides[(travel[moved] > 0).astype(int), moved] &= level.all(axis=0)

    reached = lengths[0, 0]
    for multiple in FURTHER:
        sides, numbers = np.nonzero(open_sides & (reached < task.horizon))
        if probes.gained or not len(numbers):
            break
        reached = np.minimum(multiple * lengths[0, 0], task.horizon)
        level, _ = yield from probes.level(numbers, _SIDES[sides, 0] * reached[numbers])
        open_sides[sides, numbers] = level
    sides, numbers = np.nonzero(flat & open_sides.any(axis=0) & probes.matters)
    plateau = len(numbers) > 0 and probes.moves_one_variable(numbers, lengths[0, sides, numbers])
    return Finding(probes.x, float(probes.value), plateau, probes.varies, variation)
