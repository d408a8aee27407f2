"""The known term of a composite objective."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.domains.base import Domain, flattened


@dataclass(frozen=True, eq=False)
class Penalty:
    """`sum(l1 * abs(x) + l2 * x^2 / 2) + constant`."""

    l1: Array
    l2: Array
    constant: float = 0.0

    def values(self, points: Array) -> Array:
        return np.abs(points) @ self.l1 + points**2 @ self.l2 / 2 + self.constant

    def prox(self, v: Array, step: float, domain: Domain) -> Array:
        """The point x of the domain that minimises `step * penalty(x) + |x - v|^2 / 2`."""

        def response(shift: float) -> Array:
            size = np.maximum(np.abs(v - shift) - step * self.l1, 0.0)
            return np.copysign(size, v - shift) / (1 + step * self.l2)

        return domain.separable_minimum(response)

    def in_variables(self, x0: Array, free: IntArray, scale: Array | None) -> "Penalty":
        """The same term as a function of `x[free] / scale`, with the rest fixed as in x0."""
        l1, l2 = flattened("l1", self.l1, x0.shape), flattened("l2", self.l2, x0.shape)
        fixed, unit = x0.flatten(), 1.0 if scale is None else scale
        fixed[free] = 0.0
        return Penalty(l1[free] * unit, l2[free] * unit**2, float(Penalty(l1, l2).values(fixed)))
