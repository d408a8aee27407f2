"""Lower and upper bounds on each variable."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array, IntArray
from zosmooth.domains.base import Domain, Everywhere, flattened

_FAR = 1e150
"""No run reaches a bound beyond this, such as the largest float, and its square would overflow."""


class Box(Domain):
    """The points with `lo <= x <= hi`.

    Each bound is a number or an array; None or an infinity leaves that side open, and equal
    bounds fix a variable.
    """

    def __init__(self, lo: ArrayLike | None = None, hi: ArrayLike | None = None) -> None:
        lower, upper = _bound(lo, -np.inf), _bound(hi, np.inf)
        try:
            self.lo, self.hi = np.broadcast_arrays(lower, upper)
        except ValueError:
            raise ValueError(f"lo has shape {lower.shape}, but hi has {upper.shape}") from None
        empty = ~(self.lo <= self.hi) | (self.lo == np.inf) | (self.hi == -np.inf)
        if empty.any():
            i = int(empty.argmax())
            raise ValueError(
                f"the domain is empty: variable {i} has lower bound {self.lo.flat[i]} "
                f"and upper bound {self.hi.flat[i]}"
            )

    def __repr__(self) -> str:
        return f"Box({self.lo}, {self.hi})"

    def project(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lo), self.hi)

    def fitted(self, shape: tuple[int, ...]) -> "Box":
        lo, hi = flattened("the box", self.lo, shape), flattened("the box", self.hi, shape)
        return Box(np.where(lo < -_FAR, -np.inf, lo), np.where(hi > _FAR, np.inf, hi))

    def bounds(self) -> tuple[Array, Array]:
        return self.lo, self.hi

    def within_bounds(self, margins: Array) -> "Box":
        margins = np.minimum(margins, (self.hi - self.lo) / 4)
        return Box(self.lo + margins, self.hi - margins)

    def ranges(self, dim: int) -> Array:
        return self.hi - self.lo

    def in_units(self, units: Array) -> "Box":
        return Box(self.lo / units, self.hi / units)

    def diameter(self, dim: int) -> float:
        return float(np.linalg.norm(np.broadcast_to(self.hi - self.lo, dim)))

    def inradius(self, dim: int) -> float:
        return float(np.min(self.hi - self.lo)) / 2

    def inset(self, gamma: float, dim: int) -> "Box":
        return Box(self.lo + gamma, np.maximum(self.hi - gamma, self.lo + gamma))

    def inset_shift(self, dim: int, p: float) -> float:
        bounded = np.broadcast_to(np.isfinite(self.lo) | np.isfinite(self.hi), dim)
        return float(bounded.sum()) ** (1 / p)

    def separable_minimum(self, response: Callable[[float], Array]) -> Array:
        return self.project(response(0.0))


def without_fixed(domain: Domain, dim: int) -> tuple[Domain, IntArray]:
    """The set of the variables that equal bounds do not fix, and the places of those variables."""
    if not isinstance(domain, Box):
        return domain, np.arange(dim)
    free = np.flatnonzero(domain.lo < domain.hi)
    lo, hi = domain.lo[free], domain.hi[free]
    return Everywhere() if np.isinf([lo, hi]).all() else Box(lo, hi), free


def _bound(values: ArrayLike | None, missing: float) -> Array:
    array = np.array(values)
    if array.dtype == object:
        array = np.where(np.equal(array, np.array(None)), missing, array)
    return array.astype(float)
