"""A deterministic f is not paid twice for one point, though steps into a corner all meet there."""

from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.rounds import SLICE_NUMBERS, Round
from zosmooth.schemes.base import Rounds, served
from zosmooth.state import State

T = TypeVar("T")

REMEMBERED = 1024
"""So many of the latest calls are kept. Points recur while x stands still, not long after."""

MOST_NUMBERS = 2**18
"""Long rows are kept for fewer calls, since each checkpoint holds them."""


@dataclass(frozen=True, kw_only=True)
class Memory(State):
    """The values or rows at recent points, by a 64-bit hash of each. `x` came first."""

    keys: NDArray[np.uint64]
    values: Array
    capacity: int = REMEMBERED

    @staticmethod
    def of(points: Array, values: Array, capacity: int = REMEMBERED) -> "Memory":
        return Memory(x=points[0], keys=_hashes(points), values=values, capacity=capacity)

    def including(self, points: Array, values: Array) -> "Memory":
        """With these earlier calls too."""
        keys = np.concatenate([_hashes(points), self.keys])[-self._most :]
        return replace(self, keys=keys, values=np.concatenate([values, self.values])[-self._most :])

    def without_failures(self) -> "Memory":
        good = ~np.isnan(self.values.reshape(len(self.keys), -1)[:, 0])
        return replace(self, keys=self.keys[good], values=self.values[good])

    @property
    def _most(self) -> int:
        return min(self.capacity, MOST_NUMBERS // self.values[0].size + 1)

    def serve(self, rounds: Rounds[T]) -> Rounds[tuple[T, "Memory"]]:
        """Pass on the rounds of a step, less the rows whose values are known."""
        memory = self

        def unless_known(round: Round) -> Rounds[Array]:
            nonlocal memory
            if round.size * self.x.size > SLICE_NUMBERS:  # too large to hold
                return (yield round)
            values, memory = yield from memory._values(round)
            return values

        return (yield from served(rounds, unless_known)), memory

    def _values(self, round: Round) -> Rounds[tuple[Array, "Memory"]]:
        points, old = np.concatenate([piece.points() for piece in round.slices]), len(self.keys)
        keys = np.concatenate([self.keys, _hashes(points)])
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        sources = firsts[groups[old:]]
        new = sources == np.arange(old, len(keys))
        values = np.concatenate([self.values, np.empty((len(points), *self.values.shape[1:]))])
        if new.any():
            asked = Round.of(points if new.all() else points[new])
            values[old:][new] = yield replace(asked, spare=round.spare * bool(new.mean() > 0.9))
        values[old:] = values[sources]
        most = self._most
        kept = np.flatnonzero(np.append(np.ones(old, bool), new | (most <= REMEMBERED)))[-most:]
        return values[old:], replace(self, keys=keys[kept], values=values[kept])


def _hashes(points: Array) -> NDArray[np.uint64]:
    """Multilinear hashing of the floats' halves: two rows collide once in 2^32 at worst."""
    halves = np.add(points, 0.0, order="C").view(np.uint32)  # the sum turns -0 into 0
    return np.einsum("ij,j->i", halves, _multipliers(halves.shape[1]))


@cache
def _multipliers(count: int) -> NDArray[np.uint64]:
    return np.random.Philox(0).random_raw(count)
