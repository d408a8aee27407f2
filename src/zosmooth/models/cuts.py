"""Cuts: tangent planes, of which the highest is a model of a function that has kinks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class Cuts(State):
    """Cut j is `values[j] + slopes[j] @ (s - x[j])` at the step s. The oldest comes first.

    If `x` has no columns, each cut is given by its value at s = 0, which halves the memory.
    """

    values: Array
    slopes: Array
    owners: IntArray  # which number of a call's row each one is a plane of
    multipliers: Array  # in the last subproblem, from which the next one starts

    @staticmethod
    def of(x: Array, values: Array, slopes: Array, owners: IntArray | None = None) -> "Cuts":
        owners = np.zeros(len(values), np.int64) if owners is None else owners
        zeros = np.zeros(len(values))
        return Cuts(x=x, values=values, slopes=slopes, owners=owners, multipliers=zeros)

    @staticmethod
    def none(dim: int, *, positions: bool = True) -> "Cuts":
        return Cuts.of(np.empty((0, dim * positions)), np.empty(0), np.empty((0, dim)))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: slice | IntArray | BoolArray) -> "Cuts":
        return replace(self, **{name: getattr(self, name)[which] for name in _COLUMNS})

    def __add__(self, new: "Cuts") -> "Cuts":
        both: Any = {n: np.concatenate([getattr(self, n), getattr(new, n)]) for n in _COLUMNS}
        return Cuts(**both)

    def latest(self, count: int) -> "Cuts":
        """The latest so many of each owner."""
        if not self.owners.any():
            return self[max(len(self) - count, 0) :]
        return self[np.triu(self.owners[:, None] == self.owners, 1).sum(axis=1) < count]

    def errors(self, value: float) -> Array:
        """The linearisation errors at s = 0, where f is `value`. A convex f has none below 0."""
        slopes = self.slopes[:, : self.x.shape[1]]
        return value - self.values + np.einsum("ij,ij->i", slopes, self.x)

    def moved(self, step: Array) -> "Cuts":
        """The same planes, with steps measured from this one."""
        if self.x.shape[1]:
            return replace(self, x=self.x - step)
        return replace(self, values=self.values + self.slopes @ step)


_COLUMNS = "x", "values", "slopes", "owners", "multipliers"
