"""The synthetic families on which the default may be tuned."""

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks.problems._base import Function, Instance, conditioned, family
from benchmarks.problems._exact import absolute, balanced, largest, linear_program, newton
from zosmooth._types import Array


def mean_deviation(A: Array, b: Array) -> Function:
    return lambda X: np.abs(X @ A.T - b).mean(axis=1)


def deviations(A: Array, b: Array, x0: Array, **domain: object) -> Instance:
    """mean |A x - b|."""
    return linear_program(mean_deviation(A, b), x0, absolute(A / len(b), b / len(b)), **domain)


def regression(d: int, rng: Generator) -> tuple[Array, Array]:
    A = rng.standard_normal((3 * d, d))
    return A, A @ rng.standard_normal(d) + rng.standard_t(2, 3 * d)


def lad(d: int, rng: Generator) -> Instance:
    """Least absolute deviations: 3d Gaussian rows, Student-2 residuals."""
    return deviations(*regression(d, rng), np.zeros(d))


def planted_lad(d: int, rng: Generator) -> Instance:
    """`lad` where the linear program is too slow: d residuals vanish at a chosen optimum."""
    residuals = np.r_[np.zeros(d), rng.standard_t(2, 2 * d)]
    multipliers = np.r_[rng.uniform(-1, 1, d), np.sign(residuals[d:])]
    A, best = balanced(rng.standard_normal((3 * d, d)), multipliers), rng.standard_normal(d)
    f = mean_deviation(A, A @ best - residuals)
    return Instance(f, np.zeros(d), np.abs(residuals).mean(), best)


def lad_ill(d: int, rng: Generator) -> Instance:
    """`lad` with the variables rotated and scaled over a factor 100."""
    A, b = regression(d, rng)
    return deviations(A @ conditioned(d, 100, rng), b, np.zeros(d))


def cheb(d: int, rng: Generator) -> Instance:
    """max |A x - b|: 2d Gaussian rows, uniform residuals."""
    A = rng.standard_normal((2 * d, d))
    b = A @ rng.standard_normal(d) + rng.uniform(-1, 1, 2 * d)
    both_signs = largest(np.r_[A, -A], np.r_[b, -b])
    return linear_program(lambda X: np.abs(X @ A.T - b).max(axis=1), np.zeros(d), both_signs)


def l1(d: int, rng: Generator) -> Instance:
    """|x - c|_1."""
    c = rng.standard_normal(d)
    return Instance(lambda X: np.abs(X - c).sum(axis=1), np.zeros(d), 0.0, c)


def maxq(d: int, rng: Generator) -> Instance:
    """max x_i^2."""
    i = np.arange(1.0, d + 1)
    return Instance(lambda X: (X**2).max(axis=1), np.where(i <= d / 2, i, -i), 0.0, np.zeros(d))


def lq(d: int, rng: Generator) -> Instance:
    """Chained LQ."""

    def f(X: Array) -> Array:
        a, b = X[:, :-1], X[:, 1:]
        return (np.maximum(0, a**2 + b**2 - 1) - a - b).sum(axis=1)

    return Instance(f, np.full(d, -0.5), -(d - 1) * np.sqrt(2), np.full(d, np.sqrt(0.5)))


def cb3(d: int, rng: Generator) -> Instance:
    """Chained CB3."""

    def f(X: Array) -> Array:
        a, b = X[:, :-1], X[:, 1:]
        with np.errstate(over="ignore"):
            polynomial = np.maximum((a**2) ** 2 + b**2, (2 - a) ** 2 + (2 - b) ** 2)
            return np.maximum(polynomial, 2 * np.exp(b - a)).sum(axis=1)

    return Instance(f, np.full(d, 2.0), 2.0 * (d - 1), np.ones(d))


def box_lad(d: int, rng: Generator) -> Instance:
    """`lad` in [-1, 1]^d, where about a third of the bounds are active."""
    return deviations(*regression(d, rng), np.zeros(d), bounds=(-np.ones(d), np.ones(d)))


def simplex_lad(d: int, rng: Generator) -> Instance:
    """Least absolute deviations over mixtures, with the optimum on a face."""
    A = rng.standard_normal((3 * d, d))
    b = A @ rng.dirichlet(np.full(d, 0.3)) + 0.1 * rng.standard_t(2, 3 * d)
    return deviations(A, b, np.full(d, 1 / d), simplex=True)


def lasso(d: int, rng: Generator) -> Instance:
    """|A x - b|^2 / 2 + |x|_1, with b chosen so that a sparse point is optimal."""
    A = rng.standard_normal((2 * d, d)) @ conditioned(d, 10, rng)
    best = rng.standard_normal(d) * (np.arange(d) % 3 == 0)
    subgradient = np.where(best == 0, rng.uniform(-1, 1, d), np.sign(best))
    residuals = np.linalg.lstsq(A.T, subgradient, rcond=None)[0]
    b = A @ best + residuals

    def f(X: Array) -> Array:
        return ((X @ A.T - b) ** 2).sum(axis=1) / 2 + np.abs(X).sum(axis=1)

    return Instance(f, np.zeros(d), residuals @ residuals / 2 + np.abs(best).sum(), best)


def max_of_quadratics(d: int, rng: Generator) -> Instance:
    """The largest of d convex quadratics, half of which meet at the optimum."""
    active = np.arange(d) < d // 2
    slopes = balanced(rng.standard_normal((d, d)), active * rng.uniform(0.1, 1, d))
    curvatures, best = rng.lognormal(-2, 1, (d, d)), rng.standard_normal(d)
    slack = ~active * rng.uniform(0, 1, d)

    def f(X: Array) -> Array:
        return ((X - best) ** 2 @ curvatures.T + (X - best) @ slopes.T - slack).max(axis=1)

    return Instance(f, np.zeros(d), 0.0, best)


def _quadratic(root: Array, best: Array) -> Instance:
    return Instance(lambda X: (((X - best) @ root) ** 2).sum(axis=1), 0 * best, 0.0, best)


def quadratic(d: int, rng: Generator) -> Instance:
    """A rotated quadratic of condition number 10."""
    return _quadratic(conditioned(d, np.sqrt(10), rng), rng.standard_normal(d))


def quadratic_ill(d: int, rng: Generator) -> Instance:
    """A rotated quadratic of condition number 10,000."""
    return _quadratic(100 * conditioned(d, 100, rng), rng.standard_normal(d))


def logistic(d: int, rng: Generator) -> Instance:
    """Ridge logistic regression on 5d rows of correlated features."""
    A = rng.standard_normal((5 * d, d)) @ conditioned(d, 10, rng)
    A *= np.sign(A @ rng.standard_normal(d) + rng.logistic(size=5 * d))[:, None]
    mu = 1e-3

    def f(X: Array) -> Array:
        return np.logaddexp(0, -X @ A.T).mean(axis=1) + mu / 2 * (X**2).sum(axis=1)

    def derivatives(x: Array) -> tuple[Array, Array]:
        p = expit(-A @ x)
        return mu * x - p @ A / len(A), mu * np.eye(d) + A.T * (p * (1 - p)) @ A / len(A)

    return newton(f, np.zeros(d), derivatives)


def rosenbrock(d: int, rng: Generator) -> Instance:
    """The chained Rosenbrock valley, from the origin."""

    def f(X: Array) -> Array:
        a, b = X[:, :-1], X[:, 1:]
        return (100 * (b - a**2) ** 2 + (1 - a) ** 2).sum(axis=1)

    return Instance(f, np.zeros(d), 0.0, np.ones(d))


PROBLEMS = [
    *(p for build in (lad, lad_ill, cheb, l1, maxq, lq, cb3) for p in family(build, 10, 30, 100)),
    *family(box_lad, 10, 30),
    *family(simplex_lad, 10, 30),
    *family(lasso, 10, 50),
    *family(max_of_quadratics, 10, 50),
    *family(quadratic, 10, 100, smooth=True),
    *family(quadratic_ill, 10, 30, smooth=True),
    *family(logistic, 10, 30, smooth=True),
    *family(rosenbrock, 10, smooth=True, convex=False),
]
