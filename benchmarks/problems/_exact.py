"""Exact minima of piecewise-linear and of smooth convex functions."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.problems._base import Function, Instance
from zosmooth._types import Array

# (A, b), of shapes (terms, pieces, d) and (terms, pieces): sum over terms of max(A x - b).
Maxima = tuple[Array, Array]


def absolute(A: Array, b: Array) -> Maxima:
    """|A x - b|_1."""
    return np.stack([A, -A], axis=1), np.stack([b, -b], axis=1)


def positive_part(A: Array, b: Array) -> Maxima:
    """The sum of max(0, A x - b)."""
    return np.stack([A, 0 * A], axis=1), np.stack([b, 0 * b], axis=1)


def largest(A: Array, b: Array) -> Maxima:
    """The largest entry of A x - b."""
    return A[None], b[None]


def linear_program(
    f: Function,
    x0: Array,
    *parts: Maxima,
    bounds: tuple[Array, Array] | None = None,
    simplex: bool = False,
) -> Instance:
    """The instance of f, which equals the sum of `parts`, with the minimum that HiGHS finds."""
    d = len(x0)
    slopes = np.vstack([A.reshape(-1, d) for A, _ in parts])
    epigraph = sparse.block_diag(
        [sparse.kron(sparse.eye(len(b)), np.ones((b.shape[1], 1))) for _, b in parts]
    )
    terms = epigraph.shape[1]
    limits = np.tile([-np.inf, np.inf], (d + terms, 1))
    if bounds is not None:
        limits[:d] = np.transpose(bounds)
    if simplex:
        limits[:d, 0] = 0
    is_variable = np.r_[np.ones(d), np.zeros(terms)]
    solution = linprog(
        1 - is_variable,
        A_ub=sparse.hstack([sparse.csr_array(slopes), -epigraph]),
        b_ub=np.concatenate([b.ravel() for _, b in parts]),
        bounds=limits,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        **({"A_eq": is_variable[None], "b_eq": [1]} if simplex else {}),
    )
    if not solution.success:
        raise RuntimeError(f"The reference linear program failed: {solution.message}")
    return Instance(f, x0, solution.fun, solution.x[:d], bounds, simplex)


def newton(f: Function, x0: Array, derivatives: Callable[[Array], tuple[Array, Array]]) -> Instance:
    """The instance of a smooth convex f, minimised by damped Newton steps on exact derivatives."""
    x = x0
    for _ in range(200):
        gradient, hessian = derivatives(x)
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-15:
            return Instance(f, x0, float(f(x[None])[0]), x)
        trials = x - np.geomspace(1, 1e-9, 31)[:, None] * step
        x = trials[f(trials).argmin()]
    raise RuntimeError("The reference Newton iteration did not converge.")


def balanced(A: Array, weights: Array) -> Array:
    """The nearest matrix to A whose rows, so weighted, sum to zero.

    This plants an optimum: the rows are gradients there, and the weights its multipliers.
    """
    return A - np.outer(weights, weights @ A) / (weights @ weights)
