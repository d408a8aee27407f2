"""Problems that are given as residuals, and the scalar functions that a loss makes of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, linprog

from benchmarks.problems._base import Function, Outputs
from zosmooth._types import Array

Residuals = Callable[[Array], Array]

LOSSES: dict[str, Callable[[Array], float]] = {
    "squares": lambda r: r @ r,
    "l1": lambda r: np.abs(r).sum(),
    "linf": lambda r: np.abs(r).max(),
}


@dataclass(frozen=True)
class Fit:
    """A loss of residuals, which are a function of one point."""

    residuals: Residuals
    loss: str

    @np.errstate(all="ignore")
    def value(self, x: Array) -> float:
        return float(LOSSES[self.loss](self.residuals(x)))

    @property
    def f(self) -> Function:
        return lambda X: np.array([self.value(x) for x in X])

    @property
    def outputs(self) -> Outputs:
        return Outputs(self.residuals, LOSSES[self.loss], self.loss)

    @np.errstate(all="ignore")
    def minimiser_near(self, x: Array) -> Array:
        """A local minimiser, found with the residuals themselves."""
        sizes = np.where(x == 0, 1.0, np.abs(x))
        if self.loss != "squares":
            return self._by_linear_programs(x, sizes)
        exactly = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "max_nfev": 5000}
        found = least_squares(lambda z: self.residuals(sizes * z), x / sizes, "3-point", **exactly)
        return min(x, sizes * found.x, key=self.value)

    def _by_linear_programs(self, x: Array, sizes: Array) -> Array:
        """Sequential linear programming in a trust region, with a second-order correction."""
        radius, axes = 0.1, np.diag(sizes)
        for _ in range(1000):
            r, value = self.residuals(x), self.value(x)
            changes = [self.residuals(x + h) - self.residuals(x - h) for h in 1e-6 * axes]
            J = np.transpose(changes) / 2e-6
            if radius < 1e-14 or not value or not np.isfinite(J).all():
                break
            step = radius * self._linear_step(r / value, radius * J / value)
            trials = [x + sizes * step]
            if np.isfinite(corrected := self.residuals(trials[0]) - J @ step).all():
                step = radius * self._linear_step(corrected / value, radius * J / value)
                trials.append(x + sizes * step)
            best = min(x, *trials, key=self.value)
            x, radius = best, radius / 4 if best is x else min(1.5 * radius, 1.0)
        return x

    def _linear_step(self, r: Array, J: Array) -> Array:
        """The s in [-1, 1]^d that minimises the loss of r + J s."""
        terms, dim = J.shape
        slack = np.eye(terms) if self.loss == "l1" else np.ones((terms, 1))
        solution = linprog(
            np.r_[np.zeros(dim), np.ones(slack.shape[1])],
            A_ub=np.block([[J, -slack], [-J, -slack]]),
            b_ub=np.r_[-r, r],
            bounds=[(-1, 1)] * dim + [(0, None)] * slack.shape[1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        return solution.x[:dim] if solution.success else np.zeros(dim)
