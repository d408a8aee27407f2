"""The proximal step: the s that minimises the highest cut plus `|s|^2 / (2 t)`."""

import math
from dataclasses import replace
from typing import NamedTuple

import daqp
import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.models.bundle import Bundle
from zosmooth.models.constants import LOCALITY
from zosmooth.models.cuts import Cuts
from zosmooth.models.lbfgs import Metric

ABOVE = 3.0
"""A cut that lies above f is false, and counts as if it lay this many times as far below."""

ERROR_SHARE = 0.7
"""A convex f curves up from its cuts, so errors count less: 1/2 suits a quadratic, and 1 a kink."""

RIDGE = 1e-3
"""The solver needs some curvature in the model's height. It changes the step by this share."""

_SETTINGS = {"primal_tol": 1e-11, "dual_tol": 1e-14, "progress_tol": 1e-24}


class Proposal(NamedTuple):
    step: Array
    predicted_decrease: float
    multipliers: Array


def in_frame(
    bundle: Bundle, cuts: Cuts, convex: bool, limits: Array, domain: Domain
) -> tuple[Bundle, Proposal]:
    """The step for these cuts, which stand for the bundle's, and the bundle with its multipliers.

    The step keeps to any bounds, which join the subproblem as they are found to be broken. It is
    shortened, with the proximal parameter, until no variable moves by more than its limit.
    """
    errors, count = cuts.errors(bundle.value), len(cuts)
    costs = np.maximum((ERROR_SHARE if convex else 1) * errors, -ABOVE * errors)
    if not convex:
        costs += LOCALITY * np.einsum("ij,ij->i", cuts.x, cuts.x) / bundle.proximal
    rows, multipliers = cuts.slopes, cuts.multipliers
    if (bounds := domain.bounds()) is None:
        step, decrease, multipliers = _solved(rows, costs, multipliers, count, bundle.proximal)
    else:
        slack = np.maximum(np.concatenate([bounds[1] - bundle.x, bundle.x - bounds[0]]), 0.0)
        rows = np.concatenate([rows, bundle.frame.T, -bundle.frame.T])
        costs, every = np.append(costs, slack), np.append(multipliers, bundle.bound_multipliers)
        held = joining = (np.arange(len(rows)) < count) | (every > 0)
        while joining.any():
            held = held | joining
            found = _solved(rows[held], costs[held], every[held], count, bundle.proximal)
            step, decrease, every[held] = found
            joining = (rows @ step > costs) & ~held
        bundle, multipliers = replace(bundle, bound_multipliers=every[count:]), every[:count]
    excess = max(float(np.abs(step @ bundle.frame / limits).max()), 1.0)
    own = replace(bundle.cuts, multipliers=multipliers)
    bundle = replace(bundle, cuts=own, proximal=bundle.proximal / excess)
    return bundle, Proposal(step / excess, decrease / excess, multipliers)


def in_metric(cuts: Cuts, value: float, metric: Metric, proximal: float) -> Proposal:
    """The step with `|s|` measured in a limited-memory metric. Its time is linear in d."""
    steps, errors = metric.times(cuts.slopes), cuts.errors(value)
    squares, axes = np.linalg.eigh(cuts.slopes @ steps.T)
    rows, costs = axes * np.sqrt(squares.clip(0)), np.maximum(ERROR_SHARE * errors, -ABOVE * errors)
    _, decrease, multipliers = _solved(rows, costs, cuts.multipliers, len(cuts), proximal)
    return Proposal(-proximal * multipliers @ steps, decrease, multipliers)


def _solved(rows: Array, costs: Array, guess: Array, cuts: int, proximal: float) -> Proposal:
    """From the subproblem's dual."""
    multipliers = least_combination(rows, costs / proximal, guess, cuts)
    aggregate = multipliers @ rows
    decrease = float(proximal * (aggregate @ aggregate) + multipliers @ costs)
    return Proposal(-proximal * aggregate, decrease, multipliers)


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
