"""A metric that takes a few vectors: a scale for each variable, under the pairs of L-BFGS."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import ROUNDING
from zosmooth.state import State

MEMORY = 0.6
"""The weight of the past in the mean squares, and the power to which a scale follows them."""

FASTEST, FLOOR = 4.0, 1e-4
"""The most by which they can ask a scale to change. Squares below this share of the usual are 0."""


@dataclass(frozen=True, kw_only=True)
class Metric(State):
    """An inverse Hessian H. `x` is its diagonal part over `length`, with a geometric mean of 1.

    See Liu and Nocedal, "On the Limited Memory BFGS Method for Large Scale Optimization" (1989).
    """

    length: float
    steps: tuple[Array, ...] = ()
    changes: tuple[Array, ...] = ()  # of the slope, over those steps
    squares: Array | None = None  # the recent means, of the steps and of the changes

    def times(self, slopes: Array) -> Array:
        """H times each row, by the two-loop recursion."""
        pairs = [(s, u, float(s @ u)) for s, u in zip(self.steps, self.changes, strict=True)]
        rows, shares = slopes.copy(), []
        for step, change, curvature in reversed(pairs):
            shares.append(rows @ step / curvature)
            rows -= np.outer(shares[-1], change)
        rows *= self.length * self.x
        for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
            rows += np.outer(share - rows @ change / curvature, step)
        return rows

    def updated(self, step: Array, change: Array, pairs: int) -> "Metric":
        """Each scale follows its variable's steps over its changes of slope, as a secant does.

        So it shrinks where steps cross a kink, and grows where they meet none. `length` is Barzilai
        and Borwein's longer step, since the bundle shortens one that is too long.
        """
        scales, curvature = self.x, float(step @ change)
        new = np.array([step**2, change**2])
        norms = np.array([[new[0] @ (1 / scales)], [new[1] @ scales]])
        if curvature <= ROUNDING * np.sqrt(norms).prod():
            return replace(self, length=2 * self.length)
        new *= len(step) / norms
        squares = new if self.squares is None else MEMORY * self.squares + (1 - MEMORY) * new
        ratios = np.sqrt((squares[0] / scales + FLOOR) / (squares[1] * scales + FLOOR))
        logs = np.log(scales * ratios.clip(1 / FASTEST, FASTEST) ** MEMORY)
        scales = np.exp(logs - logs.mean())
        return Metric(
            x=scales,
            length=float(step @ (step / scales)) / curvature,
            steps=(*self.steps, step)[-pairs:],
            changes=(*self.changes, change)[-pairs:],
            squares=squares,
        )
