"""The quadratic program behind a bundle step."""

import math

import daqp
import numpy as np

from zosmooth._types import Array

RIDGE = 1e-3
"""The solver needs some curvature in the model's height. It changes the step by this share."""

_SETTINGS = {"primal_tol": 1e-11, "dual_tol": 1e-14, "progress_tol": 1e-24}


def least_combination(rows: Array, costs: Array, guess: Array, cuts: int) -> Array:
    """The w >= 0 that minimises `|w @ rows|^2 / 2 + w @ costs` with `sum(w[:cuts]) = 1`.

    Costs must not be negative. These are the multipliers of the least `|s|^2 / 2 + v` such that
    `rows @ s - costs` is at most v in the first `cuts` rows, and at most 0 in the others. DAQP
    starts from the rows that are active in `guess`, which are nearly the right ones.
    """
    (count, dim), squares = rows.shape, np.einsum("ij,ij->i", rows, rows)
    alone = squares[:cuts] + 2 * costs[:cuts]
    best, weights = int(alone.argmin()), np.zeros(count)
    weights[best] = 1.0
    if not alone[best]:
        return weights
    units = np.full(count, math.sqrt(alone[best]))
    units[cuts:] = np.sqrt(squares[cuts:]).clip(1e-300)
    matrix = np.column_stack([rows / units[:, None], -1.0 * (np.arange(count) < cuts)])
    hessian, slope = np.eye(dim + 1), np.zeros(dim + 1)
    hessian[-1, -1], slope[-1] = RIDGE, 1.0
    sides = costs / units / units[0], np.full(count, -np.inf)
    for active in guess > 0, np.zeros(count):
        *_, outcome, found = daqp.solve(
            hessian, slope, matrix, *sides, active.astype(np.intc), **_SETTINGS
        )
        if outcome > 0 and (total := found["lam"][:cuts].sum()) > 0:
            return found["lam"].clip(0) * units[0] / units / total
    return weights
