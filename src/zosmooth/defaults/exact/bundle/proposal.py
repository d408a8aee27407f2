"""The step that the model proposes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.model import Bundle, Cuts
from zosmooth.defaults.exact.bundle.subproblem import least_combination
from zosmooth.domains import Domain

CONVEX_SHARE = 0.7
"""A convex f curves up from its cuts, so errors count less: 1/2 suits a quadratic, 1 a kink."""

ABOVE, LOCALITY = 3.0, 0.005
"""If f is not convex, a cut above it counts as this many times as far below, and every cut is
lowered by this share of the proximal term at its own point (Kiwiel, "Methods of Descent for
Nondifferentiable Optimization", 1985)."""


class Proposal(NamedTuple):
    bundle: Bundle
    """With the new multipliers."""
    step: Array
    predicted_decrease: float

    def within(self, limits: Array) -> "Proposal":
        """Shortened, with the proximal parameter, so that no variable moves more than its limit."""
        excess = float(np.abs(self.step @ self.bundle.frame / limits).max())
        if excess <= 1:
            return self
        bundle = replace(self.bundle, proximal=self.bundle.proximal / excess)
        return Proposal(bundle, self.step / excess, self.predicted_decrease / excess)


def propose(bundle: Bundle, cuts: Cuts, convex: bool, domain: Domain) -> Proposal:
    """The s within any bounds that minimises the highest cut plus `|s|^2 / (2 proximal)`.

    Bounds join the subproblem as they are found to be broken.
    """
    rows, costs = cuts.slopes, _linearisation_errors(cuts, bundle, convex)
    count, bounds = len(costs), domain.bounds()
    if bounds is None:
        step, decrease, multipliers = _solved(
            rows, costs, bundle.multipliers, count, bundle.proximal
        )
        return Proposal(replace(bundle, multipliers=multipliers), step, decrease)

    slack = np.maximum(np.concatenate([bounds[1] - bundle.x, bundle.x - bounds[0]]), 0.0)
    normals = np.concatenate([bundle.frame.T, -bundle.frame.T])
    multipliers, of_bounds = bundle.multipliers, bundle.bound_multipliers.copy()
    held = of_bounds > 0
    while True:
        step, decrease, found = _solved(
            np.concatenate([rows, normals[held]]),
            np.concatenate([costs, slack[held]]),
            np.concatenate([multipliers, of_bounds[held]]),
            count,
            bundle.proximal,
        )
        multipliers, of_bounds[held] = found[:count], found[count:]
        if not (broken := (normals @ step > slack) & ~held).any():
            bundle = replace(bundle, multipliers=multipliers, bound_multipliers=of_bounds)
            return Proposal(bundle, step, decrease)
        held |= broken


def _linearisation_errors(cuts: Cuts, bundle: Bundle, convex: bool) -> Array:
    """How far below f(x) the model puts each cut."""
    errors = cuts.errors(bundle.value)
    if convex:
        return np.maximum(CONVEX_SHARE * errors, -ABOVE * errors)
    squares = np.einsum("ij,ij->i", cuts.positions, cuts.positions)
    return np.maximum(errors, -ABOVE * errors) + LOCALITY * squares / bundle.proximal


def _solved(
    rows: Array, costs: Array, guess: Array, cuts: int, proximal: float
) -> tuple[Array, float, Array]:
    """The step, the predicted decrease and the multipliers, from the subproblem's dual."""
    multipliers = least_combination(rows, costs / proximal, guess, cuts)
    aggregate = multipliers @ rows
    decrease = float(proximal * (aggregate @ aggregate) + multipliers @ costs)
    return -proximal * aggregate, decrease, multipliers
