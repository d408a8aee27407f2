"""The families kept out of tuning. Run them to judge a finished default, never to choose one."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment
from scipy.special import logsumexp
from sklearn import datasets

from benchmarks.problems._base import Instance, conditioned, family
from benchmarks.problems._exact import (
    absolute,
    balanced,
    largest,
    linear_program,
    newton,
    positive_part,
)
from benchmarks.problems.tables import sparse_svm
from zosmooth._types import Array


def top_eigenvalue(d: int, rng: Generator) -> Instance:
    """The largest eigenvalue of an affine family of matrices; it is multiple at the optimum."""
    multiplicity = int(np.sqrt(d))
    n = 2 * multiplicity + 2
    top = np.arange(n) < multiplicity
    basis = rng.standard_normal((d, n, n))
    basis = balanced((basis + basis.swapaxes(1, 2)).reshape(d, -1).T, np.diag(1.0 * top).ravel())
    at_best, best = np.diag(3 - ~top * rng.uniform(1, 5, n)), rng.standard_normal(d)

    def f(X: Array) -> Array:
        return np.linalg.eigvalsh(at_best + ((X - best) @ basis.T).reshape(-1, n, n))[:, -1]

    return Instance(f, np.zeros(d), 3.0, best)


def sum_of_norms(d: int, rng: Generator) -> Instance:
    """The sum of d Euclidean norms in R^3, a sixth of which vanish at a distant optimum."""
    directions = rng.standard_normal((d, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    vanishes = np.arange(d) < d // 6
    lengths = ~vanishes * rng.uniform(5, 50, d)
    multipliers = directions * np.where(vanishes, 0.6, 1)[:, None]
    A = balanced(rng.standard_normal((3 * d, d)) @ conditioned(d, 10, rng), multipliers.ravel())
    best = 30 * rng.standard_normal(d)
    b = A @ best - (lengths[:, None] * directions).ravel()

    def f(X: Array) -> Array:
        return np.linalg.norm((X @ A.T - b).reshape(-1, d, 3), axis=2).sum(axis=1)

    return Instance(f, np.zeros(d), lengths.sum(), best)


def total_variation(d: int, rng: Generator) -> Instance:
    """Robust deblurring of a staircase, started from the observed signal."""
    t = np.arange(d)
    blur = np.exp(-(((t - t[:, None]) / 1.5) ** 2))
    blur /= blur.sum(axis=1, keepdims=True)
    seen = blur @ rng.uniform(0, 1, 4)[4 * t // d] + rng.laplace(0, 0.05, d)
    jumps = 0.3 * np.diff(np.eye(d), axis=0)
    A, b = np.r_[blur, jumps], np.r_[seen, np.zeros(d - 1)]
    return linear_program(lambda X: np.abs(X @ A.T - b).sum(axis=1), seen, absolute(A, b))


def exact_penalty(d: int, rng: Generator) -> Instance:
    """A linear program with 4d inequalities as an exact penalty, started inside."""
    A, b = rng.standard_normal((4 * d, d)), rng.uniform(1, 10, 4 * d)
    cost = -rng.uniform(0, 1, 4 * d) @ A

    def f(X: Array) -> Array:
        return X @ cost + 20 * np.maximum(0, X @ A.T - b).sum(axis=1)

    linear = largest(cost[None], np.zeros(1))
    return linear_program(f, np.zeros(d), linear, positive_part(20 * A, 20 * b))


def assignment_dual(d: int, rng: Generator) -> Instance:
    """The Lagrangian dual of an assignment problem, whose minimisers form an unbounded set."""
    profit = rng.gamma(2, 50, (d, d)) * rng.uniform(0.5, 2, d)

    def f(X: Array) -> Array:
        return (profit - X[:, None]).max(axis=2).sum(axis=1) + X.sum(axis=1)

    return Instance(f, np.zeros(d), profit[linear_sum_assignment(profit, maximize=True)].sum())


def phase_retrieval(d: int, rng: Generator) -> Instance:
    """mean |(a.x)^2 - b|, which is not convex, from a rough guess."""
    A, best = rng.standard_normal((6 * d, d)), rng.standard_normal(d) / np.sqrt(d)
    b, x0 = (A @ best) ** 2, best + 0.6 * rng.standard_normal(d) / np.sqrt(d)
    return Instance(lambda X: np.abs((X @ A.T) ** 2 - b).mean(axis=1), x0, 0.0, best)


def shortfall(d: int, rng: Generator) -> Instance:
    """A portfolio on the simplex: mean shortfall below zero plus a tenth of the worst loss."""
    m = 200
    market = np.outer(rng.standard_t(4, m), rng.uniform(-0.3, 1.5, d))
    losses = 0.01 * (market + rng.standard_t(4, (m, d)) * rng.uniform(0.5, 3, d) - 0.1)

    def f(X: Array) -> Array:
        loss = X @ losses.T
        return np.maximum(0, loss).mean(axis=1) + 0.1 * loss.max(axis=1)

    parts = positive_part(losses / m, np.zeros(m)), largest(0.1 * losses, np.zeros(m))
    return linear_program(f, np.full(d, 1 / d), *parts, simplex=True)


def inventory(d: int, rng: Generator) -> Instance:
    """Production over d periods within unequal capacities; holding and backlog cost money."""
    capacity, price = rng.lognormal(4, 1, d), rng.uniform(1, 4, d)
    demand = np.cumsum(rng.uniform(0, 1.2 * capacity.mean(), d))
    made = np.tri(d)

    def f(X: Array) -> Array:
        stock = X.cumsum(axis=1) - demand
        return X @ price + np.maximum(0.5 * stock, -5 * stock).sum(axis=1)

    holding, backlog = (
        positive_part(0.5 * made, 0.5 * demand),
        positive_part(-5 * made, -5 * demand),
    )
    parts = largest(price[None], np.zeros(1)), holding, backlog
    return linear_program(f, capacity / 2, *parts, bounds=(np.zeros(d), capacity))


def wine(d: int, rng: Generator) -> Instance:
    """A sparse SVM on scikit-learn's table, unscaled: the second cultivar against the rest."""
    features, labels = datasets.load_wine(return_X_y=True)
    return sparse_svm(features, labels == 1, penalty=1e-2)


def digits(d: int, rng: Generator) -> Instance:
    """The 0.8 quantile of a digit given its unscaled pixels, some of which are always blank."""
    pixels, value = (column[:500] for column in datasets.load_digits(return_X_y=True))
    A, b = pixels / len(value), value / len(value)

    def f(X: Array) -> Array:
        error = X @ A.T - b
        return np.maximum(0.2 * error, -0.8 * error).sum(axis=1)

    over, under = positive_part(0.2 * A, 0.2 * b), positive_part(-0.8 * A, -0.8 * b)
    return linear_program(f, np.zeros(d), over, under)


def soft_maximum(d: int, rng: Generator) -> Instance:
    """The log-sum-exp of 5d affine functions: smooth, but nearly polyhedral from afar."""
    A = rng.standard_normal((5 * d, d))
    b = A @ rng.standard_normal(d) + rng.standard_normal(5 * d)

    def derivatives(x: Array) -> tuple[Array, Array]:
        p = np.exp(A @ x - b - logsumexp(A @ x - b))
        return p @ A, A.T * p @ A - np.outer(p @ A, p @ A) + 1e-6 * np.eye(d)

    return newton(lambda X: np.logaddexp.reduce(X @ A.T - b, axis=1), np.zeros(d), derivatives)


PROBLEMS = [
    *family(top_eigenvalue, 10, 30, held_out=True),
    *family(sum_of_norms, 12, 60, held_out=True),
    *family(total_variation, 16, 48, held_out=True),
    *family(exact_penalty, 8, 40, held_out=True),
    *family(assignment_dual, 10, 40, held_out=True),
    *family(phase_retrieval, 20, 100, held_out=True, convex=False),
    *family(shortfall, 8, 25, held_out=True),
    *family(inventory, 12, 36, held_out=True),
    *family(wine, 14, held_out=True),
    *family(digits, 64, held_out=True),
    *family(soft_maximum, 10, 40, held_out=True, smooth=True),
]
