"""A primal-dual interior-point method for the convex program behind a step.

Each term, limit or face is a row with two bounds on its multiplier. The Newton systems then have
one unknown for each variable, whatever the number of rows, and the time is linear in that number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from zosmooth._types import Array, BoolArray

GAP = 1e-7
"""The duality gap, as a share of the decrease found, at which a solution is good enough."""

RESIDUAL = 1e-13
"""The share of its first size to which any infeasibility must fall. Steps rest on exact kinks."""

OVERSHOOT = 1e-3
"""Newton steps see the ball as flat, so they may end this far outside it."""

MOST_ITERATIONS = 60
"""It takes 10 to 25. More are a sign that rounding has the upper hand."""

TO_BOUNDARY = 0.995
"""The share of the way to the nearest boundary that an iteration may go."""


class Rows(NamedTuple):
    """The sum over the rows of the largest `u * y - softness * u^2 / 2` for `low <= u <= high`.

    Here `y = values + slopes @ v`. With no softness, a row has the slopes `low` and `high` in y.
    """

    values: Array
    slopes: Array
    low: Array
    high: Array
    softness: Array

    @staticmethod
    def of(values: Array, slopes: Array, *sides: Array | float) -> "Rows":
        """`sides` are low, high and any softness: one for all the rows, or one for each."""
        return Rows(values, slopes, *(np.full(len(values), each) for each in (*sides, 0.0)[:3]))

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        return Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def chosen(self, which: BoolArray) -> "Rows":
        return Rows(*(part[which] for part in self))


class Solution(NamedTuple):
    v: Array
    multipliers: Array
    stiffness: Array
    """The last Newton matrix. It is huge across the kinks on which v lies."""


def minimum(gradient: Array, hessian: Array, rows: Rows, within: int) -> Solution:
    """Minimise `gradient @ v + v @ hessian @ v / 2` plus the rows.

    The first `within` entries of v keep to the unit ball, and the others are of about that size.
    """
    values, slopes, low, high, softness = rows
    # These axes make the Newton systems nearly diagonal, and so spare them the square of the
    # slopes' condition number. A rotation leaves the ball as it is.
    turn = np.eye(len(gradient))
    turn[:within, :within] = np.linalg.eigh(slopes[:, :within].T @ slopes[:, :within])[1]
    slopes, gradient, hessian = slopes @ turn, gradient @ turn, turn.T @ hessian @ turn

    # A row that cannot reach either bound of its u is a parabola, and one that cannot leave a
    # bound is a line. Only the others take part.
    reach = np.sqrt(np.einsum("ij,ij->i", slopes, slopes))
    reach += np.abs(slopes[:, within:]).sum(axis=1)
    with np.errstate(invalid="ignore"):
        rising, falling = values - reach >= softness * high, values + reach <= softness * low
        rising |= low == high
        round = (values + reach < softness * high) & (values - reach > softness * low)
    u = np.where(rising, high, np.where(falling, low, 0.0))
    u[round] = values[round] / softness[round]
    gradient = gradient + u @ slopes
    hessian = hessian + slopes[round].T / softness[round] @ slopes[round]

    open_ = ~(rising | falling | round)
    kinks = rows._replace(slopes=slopes).chosen(open_)
    v, u[open_], stiffness = _Iteration(gradient, hessian, kinks, reach[open_], within).solved()
    u[round] += slopes[round] @ v / softness[round]
    return Solution(turn @ v, u, turn @ stiffness @ turn.T)


class _Iteration:
    """Mehrotra's predictor-corrector method ("On the Implementation of a Primal-Dual Interior
    Point Method", 1992).

    `slacks` holds each u's distance from its low bound, then from its high one, and last the room
    in the ball. `prices` holds the multipliers of those.
    """

    def __init__(
        self, gradient: Array, hessian: Array, rows: Rows, reach: Array, within: int
    ) -> None:
        self.gradient, self.hessian, self.rows = gradient, hessian, rows
        self.v, self.ball = np.zeros(len(gradient)), np.arange(len(gradient)) < within
        widths = rows.high - rows.low
        size = np.abs(gradient).sum() + hessian.trace() + widths @ reach
        barrier = size / (len(widths) + 1) or 1.0
        # Start on the central path, as far as the rows go.
        shares = barrier / widths
        smaller = shares + 2 * shares**2 / (np.hypot(2 * shares, rows.values) + np.abs(rows.values))
        lower, upper = smaller + np.maximum(-rows.values, 0), smaller + np.maximum(rows.values, 0)
        self.prices = np.concatenate([lower, upper, [2 * barrier]])
        self.slacks = barrier / self.prices
        below, above = self.slacks[:-1].reshape(2, -1)
        self.u = np.where(below < above, rows.low + below, rows.high - above)
        self.matrix = hessian
        self.floor = np.finfo(float).eps ** 2 * size

    def solved(self) -> Solution:
        residual = 1.0
        for _ in range(MOST_ITERATIONS):
            gap = self.slacks @ self.prices
            feasible = residual <= RESIDUAL and self.v**2 @ self.ball <= 1 + OVERSHOOT
            if feasible and gap <= max(GAP * abs(self._decrease()), self.floor):
                break
            if not (share := self._step(gap)):
                break
            residual *= 1 - share
        return Solution(self.v, self.u, self.matrix)

    def _decrease(self) -> float:
        rows, v = self.rows, self.v
        after = self.u @ rows.values - rows.softness @ self.u**2 / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            u = np.nan_to_num(rows.values / rows.softness).clip(rows.low, rows.high)
        before = u @ rows.values - rows.softness @ u**2 / 2
        linear = (self.gradient + self.u @ rows.slopes) @ v
        return float(before - after - linear - v @ self.hessian @ v / 2)

    def _step(self, gap: float) -> float:
        """Take one step, and return the share of the Newton step that it was; 0 if it failed."""
        rows, v, u, slacks, prices = self.rows, self.v, self.u, self.slacks, self.prices
        count, radial, ratios = len(u), v * self.ball, prices / slacks
        weights = 1 / (rows.softness + ratios[:count] + ratios[count:-1])
        matrix = self.hessian + rows.slopes.T * weights @ rows.slopes
        self.matrix = matrix + prices[-1] * np.diag(self.ball)
        matrix += ratios[-1] * radial[:, None] * radial
        matrix.flat[:: len(v) + 1] += prices[-1] * self.ball + 1e-15 * matrix.diagonal()
        factor, failed = dpotrf(matrix)
        if failed:
            return 0.0
        stationarity = self.gradient + self.hessian @ v + u @ rows.slopes + prices[-1] * radial
        levels = rows.values + rows.slopes @ v - rows.softness * u + prices[:count]
        levels -= prices[count:-1]
        outside = (radial @ radial - 1) / 2 + slacks[-1]

        def newton(changes: Array) -> tuple[Array, Array, Array, Array, float]:
            """The step that would add `changes` to the prices if the slacks stood still."""
            pull = weights * (levels + changes[:count] - changes[count:-1])
            right = (
                stationarity + pull @ rows.slopes + (changes[-1] + ratios[-1] * outside) * radial
            )
            dv = dpotrs(factor, -right)[0]
            du = pull + weights * (rows.slopes @ dv)
            ds = np.concatenate([du, -du, [-outside - radial @ dv]])
            dp = changes - ratios * ds
            fastest = max(-(ds / slacks).min(), -(dp / prices).min(), (dv**2 @ self.ball) ** 0.5)
            return dv, du, ds, dp, min(TO_BOUNDARY / max(fastest, 1e-300), 1.0)

        _, _, ds, dp, share = newton(-prices)
        centring = ((slacks + share * ds) @ (prices + share * dp) / gap) ** 3
        dv, du, ds, dp, share = newton((centring * gap / len(slacks) - ds * dp) / slacks - prices)
        if not np.isfinite(dv).all():
            return 0.0
        self.v, self.u = v + share * dv, u + share * du
        self.slacks, self.prices = slacks + share * ds, prices + share * dp
        return share
