"""Problems with integers: COCO's bbob-mixint, and sums of kinks whose minima a MILP gives.

In the latter the first half of the variables are integers, and the best reals depend on them.
"""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import optimize

from benchmarks.problems._base import Instance, Problem
from benchmarks.problems._coco import coco_problem
from zosmooth._types import Array

COCO_DIMS, KINKS_DIMS = (5, 10), (4, 8, 12)
KINKS_BUDGET, KINKS_SOLVED_GAP, HIGH = 300, 1e-4, 10

Maximum = tuple[Array, Array]
"""The largest entry of `matrix @ x + offsets`."""


def coco(function: int, dim: int, instance: int) -> Problem:
    def build(dim: int, rng: Generator) -> Instance:
        p, best = coco_problem("bbob-mixint", function, dim, instance)
        return Instance(
            lambda X: np.array([p(x) for x in X]),
            p.initial_solution,
            p(best),
            best,
            (p.lower_bounds, p.upper_bounds),
            unit=1.0,
            integers=p.number_of_integer_variables,
        )

    return Problem(f"mixint/f{function}", dim, build)


def _sizes(matrix: Array, offsets: Array) -> list[Maximum]:
    """The terms of |matrix @ x + offsets|_1."""
    return [(np.outer([1, -1], a), np.array([b, -b])) for a, b in zip(matrix, offsets, strict=True)]


def _fit(dim: int, rng: Generator) -> tuple[Array, Array]:
    matrix = rng.standard_normal((3 * dim, dim))
    return matrix, rng.laplace(size=3 * dim) - matrix @ rng.uniform(1, HIGH - 1, dim)


def lad(dim: int, rng: Generator) -> list[Maximum]:
    return _sizes(*_fit(dim, rng))


def chebyshev(dim: int, rng: Generator) -> list[Maximum]:
    matrix, offsets = _fit(dim, rng)
    return [(np.vstack([matrix, -matrix]), np.r_[offsets, -offsets])]


def tracking(dim: int, rng: Generator) -> list[Maximum]:
    """Each real must follow a blend of the integers, so that no integer can move alone."""
    half = dim // 2
    blends = rng.dirichlet(np.ones(half), half)
    ties = _sizes(10 * np.hstack([-blends, np.eye(half)]), np.zeros(half))
    return ties + _sizes(np.diag(rng.uniform(0.5, 2, dim)), -rng.uniform(1, 5, dim))


def capacity(dim: int, rng: Generator) -> list[Maximum]:
    """Whole machines carry flows that meet demands. Overloads and shortfalls are dear."""
    half = dim // 2
    overloads = np.hstack([-np.diag(rng.uniform(0.7, 1.5, half)), np.eye(half)])
    yields = rng.uniform(0.1, 1, (half, half)) + np.eye(half)
    shortfalls = np.hstack([np.zeros((half, half)), -yields])
    demands = yields @ rng.uniform(1, 6, half)
    penalties = zip([*overloads, *shortfalls], [*np.zeros(half), *demands], strict=True)
    costs = rng.uniform(0.5, 2, (1, dim)), np.zeros(1)
    return [costs, *((np.outer([20, 0], a), np.array([20 * b, 0])) for a, b in penalties)]


def scenarios(dim: int, rng: Generator) -> list[Maximum]:
    """The sum of a few worst cases, in variables of very different effect."""
    effects, centre = np.geomspace(1, 30, dim)[rng.permutation(dim)], rng.uniform(2, 8, dim)
    matrices = rng.standard_normal((4, 2 * dim, dim)) * effects
    return [(each, 5 * rng.standard_normal(2 * dim) - each @ centre) for each in matrices]


def _kinks(terms: list[Maximum], dim: int) -> Instance:
    def f(X: Array) -> Array:
        return sum((X @ matrix.T + offsets).max(axis=1) for matrix, offsets in terms)

    slacks = np.repeat(np.eye(len(terms)), [len(offsets) for _, offsets in terms], axis=0)
    matrix, offsets = map(np.concatenate, zip(*terms, strict=True))
    is_x = np.arange(dim + len(terms)) < dim
    best = optimize.milp(
        1.0 * ~is_x,
        integrality=np.arange(len(is_x)) < dim // 2,
        bounds=optimize.Bounds(np.where(is_x, 0, -np.inf), np.where(is_x, HIGH, np.inf)),
        constraints=optimize.LinearConstraint(np.hstack([matrix, -slacks]), ub=-offsets),
        options={"mip_rel_gap": 0},
    )
    bounds, x0 = (np.zeros(dim), np.full(dim, 1.0 * HIGH)), np.full(dim, 0.8 * HIGH)
    traits = {"solved_gap": KINKS_SOLVED_GAP, "integers": dim // 2}
    return Instance(f, x0, best.fun, best.x[:dim], bounds, **traits)


def kinks() -> list[Problem]:
    def build(family: object, dim: int, rng: Generator) -> Instance:
        return _kinks(family(dim, rng), dim)

    return [
        Problem.outside(f"kinks/{family.__name__}", dim, partial(build, family), KINKS_BUDGET)
        for dim in KINKS_DIMS
        for family in (lad, chebyshev, tracking, capacity, scenarios)
    ]
