"""Convex functions with exact minima, for added noise. Most are lopsided or ill-conditioned.

Four of the ten are held out. Run those to judge a finished default, never to choose one.
"""

import numpy as np
from numpy.random import Generator

from benchmarks.problems._base import Instance, conditioned, family
from benchmarks.problems._exact import (
    absolute,
    balanced,
    largest,
    linear_program,
    newton,
    positive_part,
)
from zosmooth._types import Array


def _two_sided(
    A: Array, b: Array, over: Array, under: Array, x0: Array, **more: object
) -> Instance:
    """The sum of the residuals' sizes, each at one price above 0 and at another below."""

    def f(X: Array) -> Array:
        errors = X @ A.T - b
        return np.maximum(over * errors, -under * errors).sum(axis=1)

    parts = (positive_part(price[:, None] * A, price * b) for price in (over, -under))
    return linear_program(f, x0, *parts, **more)


def upper_quantile(d: int, rng: Generator) -> Instance:
    """Regression of the 0.9 quantile, on correlated features."""
    A = np.c_[np.ones(5 * d), rng.standard_normal((5 * d, d - 1)) @ conditioned(d - 1, 5, rng)]
    b = A @ rng.standard_normal(d) + rng.exponential(1, 5 * d)
    return _two_sided(A, b, np.full(5 * d, 0.1), np.full(5 * d, 0.9), np.zeros(d))


def spare_parts(d: int, rng: Generator) -> Instance:
    """Stocks of unlike sizes within bounds. A shortage costs 5 to 20 times as much as a surplus."""
    needs = rng.lognormal(3, 1.5, d)
    served = np.eye(d) + 0.3 * np.eye(d, k=1) * needs[:, None] / needs
    over = rng.uniform(1, 3, d) / needs
    bounds = np.zeros(d), 4 * needs
    return _two_sided(served, needs, over, over * rng.uniform(5, 20, d), 2 * needs, bounds=bounds)


def chebyshev(d: int, rng: Generator) -> Instance:
    """The polynomial that is nearest to a kinked curve at its worst point, by its coefficients."""
    t = np.linspace(-1, 1, 61)
    A, b = np.vander(t, d), np.abs(t - 0.3) + np.sin(2 * t)
    parts = largest(np.r_[A, -A], np.r_[b, -b])
    return linear_program(lambda X: np.abs(X @ A.T - b).max(axis=1), np.zeros(d), parts)


def narrow_vertex(d: int, rng: Generator) -> Instance:
    """A rotated l1 norm whose weights span a factor of 100."""
    A = np.linalg.qr(rng.standard_normal((d, d)))[0] * np.geomspace(1, 0.01, d)[:, None]
    best = rng.standard_normal(d)
    return Instance(lambda X: np.abs((X - best) @ A.T).sum(axis=1), np.zeros(d), 0.0, best)


def group_lasso(d: int, rng: Generator) -> Instance:
    """A quadratic plus the norms of groups of three, half of which vanish at the minimum."""
    root, directions = 2 * conditioned(d, 10, rng), rng.standard_normal((d // 3, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    vanishes = np.arange(d // 3)[:, None] % 2 == 0
    best, pull = (2 * directions * ~vanishes).ravel(), (directions * (1 - 0.2 * vanishes)).ravel()

    def f(X: Array) -> Array:
        norms = np.linalg.norm(X.reshape(len(X), -1, 3), axis=2).sum(axis=1)
        return (((X - best) @ root) ** 2).sum(axis=1) / 2 - (X - best) @ pull + norms

    return Instance(f, np.ones(d), float(f(best[None])[0]), best)


def worst_quadratic(d: int, rng: Generator) -> Instance:
    """The largest of six quadratics, which meet at the minimum with very unequal multipliers."""
    slopes = balanced(3 * rng.standard_normal((6, d)), np.geomspace(1, 0.05, 6))
    roots, best = np.array([conditioned(d, 5, rng) for _ in slopes]), rng.standard_normal(d)

    def f(X: Array) -> Array:
        return ((((X - best) @ roots) ** 2).sum(axis=2) + slopes @ (X - best).T).max(axis=0)

    return Instance(f, np.zeros(d), 0.0, best)


def hedge(d: int, rng: Generator) -> Instance:
    """The mean of the worst tenth of 60 losses, in Rockafellar and Uryasev's form."""
    payoffs = rng.standard_t(5, (60, d - 1)) @ conditioned(d - 1, 10, rng)
    payoffs -= payoffs.mean(axis=0)
    losses = payoffs @ rng.normal(0, 2, d - 1) + 0.3 * rng.standard_t(4, 60)
    A, threshold = -np.c_[payoffs, np.ones(60)] / 6, np.eye(d)[-1]

    def f(X: Array) -> Array:
        return X @ threshold + np.maximum(X @ A.T + losses / 6, 0).sum(axis=1)

    parts = largest(threshold[None], np.zeros(1)), positive_part(A, -losses / 6)
    return linear_program(f, np.zeros(d), *parts)


def rare_class(d: int, rng: Generator) -> Instance:
    """A sparse SVM on correlated features, in which one class weighs eight times the other."""
    features = np.c_[np.ones(80), rng.standard_normal((80, d - 1)) @ conditioned(d - 1, 20, rng)]
    scores = features[:, 1:] @ rng.standard_normal(d - 1) + 0.3 * rng.standard_normal(80)
    rare = scores > np.quantile(scores, 0.8)
    weights = np.where(rare, 8.0, 1.0)
    A, small = -(weights * (2 * rare - 1))[:, None] * features, 0.5 * np.eye(d)

    def f(X: Array) -> Array:
        return np.maximum(X @ A.T + weights, 0).sum(axis=1) + np.abs(X @ small).sum(axis=1)

    return linear_program(f, np.zeros(d), positive_part(A, -weights), absolute(small, np.zeros(d)))


def counts(d: int, rng: Generator) -> Instance:
    """Poisson regression on correlated features: smooth, but far steeper on one side."""
    A = rng.standard_normal((6 * d, d)) @ conditioned(d, 10, rng)
    seen = rng.poisson(np.exp(A @ rng.standard_normal(d) + 1))

    def derivatives(x: Array) -> tuple[Array, Array]:
        return (np.exp(A @ x) - seen) @ A / len(A), A.T * np.exp(A @ x) @ A / len(A)

    def f(X: Array) -> Array:
        return (np.exp((X @ A.T).clip(None, 200)) - seen * (X @ A.T)).mean(axis=1)

    return newton(f, np.zeros(d), derivatives)


def dispatch(d: int, rng: Generator) -> Instance:
    """Generators within their capacities, with penalties on unmet demand and overloaded lines."""
    capacity, price = rng.uniform(50, 400, d), rng.uniform(10, 60, d)
    flows = rng.uniform(-0.3, 0.6, (d // 2, d))
    A = np.r_[-300 * np.ones((1, d)), 100 * flows]
    b = np.r_[-300 * 0.55 * capacity.sum(), 100 * (flows @ capacity * 0.55 + 10)]

    def f(X: Array) -> Array:
        return X @ price + np.maximum(X @ A.T - b, 0).sum(axis=1)

    parts = largest(price[None], np.zeros(1)), positive_part(A, b)
    return linear_program(f, 0.8 * capacity, *parts, bounds=(np.zeros(d), capacity))


PROBLEMS = [
    *family(upper_quantile, 8),
    *family(spare_parts, 6),
    *family(narrow_vertex, 10),
    *family(group_lasso, 12),
    *family(hedge, 7),
    *family(counts, 8, smooth=True),
    *family(chebyshev, 6, held_out=True),
    *family(worst_quadratic, 10, held_out=True),
    *family(rare_class, 9, held_out=True),
    *family(dispatch, 10, held_out=True),
]
