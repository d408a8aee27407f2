"""CMA-ES, a wide search: it samples a Gaussian that moves, and narrows as it learns f's shape.

This follows Hansen's "The CMA Evolution Strategy: A Tutorial" (2016), with his constants. The
numbers in the comments are those of its equations.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import DEFAULT_TOL
from zosmooth.state import State

PATIENCE = 30
"""The search has stagnated once so many generations in a row have had no lower median value."""


@dataclass(frozen=True, kw_only=True)
class CMA(State):
    """Its mean is `x`, and its covariance `sigma^2 * covariance` in units of `sizes`."""

    sizes: Array
    population: int
    sigma: float
    covariance: Array
    sigma_path: Array
    path: Array
    lowest: float = math.inf  # of the generations' medians, and how many have come since
    idle: int = 0

    @staticmethod
    def around(x: Array, sizes: Array, population: int) -> "CMA":
        """With `sizes` as its standard deviations."""
        zeros, identity = np.zeros(len(x)), np.eye(len(x))
        return CMA(
            x=x,
            sizes=sizes,
            population=population,
            sigma=1.0,
            covariance=identity,
            sigma_path=zeros,
            path=zeros,
        )

    @property
    def should_stop(self) -> bool:
        """Whether it has stagnated, or has narrowed to a point."""
        return self.idle >= PATIENCE or self.spread < DEFAULT_TOL

    @property
    def deviations(self) -> Array:
        return self.sigma * self.sizes * np.sqrt(np.diag(self.covariance))

    @property
    def spread(self) -> float:
        """The geometric mean of its axes' lengths, as a share of the first."""
        return self.sigma * math.exp(np.linalg.slogdet(self.covariance)[1] / (2 * len(self.x)))

    def distance(self, x: Array) -> float:
        """Mahalanobis's, from the mean."""
        return float(np.linalg.norm((x - self.x) / (self.sigma * self.sizes) @ self._power(-1 / 2)))

    def sample(self, rng: np.random.Generator) -> Array:
        normal = rng.standard_normal((self.population, len(self.x)))
        return self.x + self.sigma * self.sizes * (normal @ self._power(1 / 2))  # (38) to (40)

    def after(self, points: Array, values: Array) -> "CMA":
        """The next generation, given a sample and its values. The points may have been moved."""
        order = np.argsort(values, kind="stable")
        ranked, median = points[order], float(values[order[(len(order) - 1) // 2]])
        (count, dim), whiten = ranked.shape, self._power(-1 / 2)
        steps = (ranked - self.x) / (self.sigma * self.sizes)
        lengths = np.linalg.norm(steps @ whiten, axis=1).clip(1e-100)
        kept = np.minimum(1, (math.sqrt(dim) + 2) / lengths)  # a moved point may be very unlikely
        steps, lengths = kept[:, None] * steps, kept * lengths

        raw = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))  # (49)
        good, bad = raw.clip(0) / raw.clip(0).sum(), raw.clip(None, 0) / raw.clip(None, 0).sum()
        mass = 1 / (good @ good)
        c_sigma = (mass + 2) / (dim + mass + 5)  # (55)
        damping = 1 + c_sigma + 2 * max(0, math.sqrt((mass - 1) / (dim + 1)) - 1)
        c_c = (4 + mass / dim) / (dim + 4 + 2 * mass / dim)  # (56)
        c_1 = 2 / ((dim + 1.3) ** 2 + mass)  # (57)
        c_mu = min(1 - c_1, 2 * (mass - 1.75 + 1 / mass) / ((dim + 2) ** 2 + mass))  # (58)
        most = 1 + c_1 / c_mu, 1 + 2 / (bad @ bad) / (mass + 2), (1 - c_1 - c_mu) / (dim * c_mu)
        bad *= min(most)  # (50) to (53)

        step = good @ steps  # (41)
        sigma_path = _cumulated(self.sigma_path, math.sqrt(mass) * step @ whiten, c_sigma)  # (43)
        ratio = float(np.linalg.norm(sigma_path)) / (math.sqrt(dim) * (1 - 1 / (4 * dim)))
        steady = ratio < 1.4 + 2 / (dim + 1)
        path = _cumulated(self.path, steady * math.sqrt(mass) * step, c_c)  # (45)
        weights = good - bad * dim / lengths**2  # (46)
        covariance = (1 - c_1 - c_mu * (1 - bad.sum())) * self.covariance  # (47)
        covariance += c_1 * np.outer(path, path) + c_mu * (weights * steps.T) @ steps
        return replace(
            self,
            x=self.x + self.sigma * self.sizes * step,  # (42)
            sigma=self.sigma * math.exp(c_sigma / damping * (ratio - 1)),  # (44)
            covariance=covariance,
            sigma_path=sigma_path,
            path=path,
            lowest=min(self.lowest, median),
            idle=0 if median < self.lowest else self.idle + 1,
        )

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.covariance)

    def _power(self, exponent: float) -> Array:
        variances, axes = self._spectrum
        return axes * variances.clip(1e-14 * variances[-1]) ** exponent @ axes.T


def usual_population(dim: int) -> int:
    return 4 + int(3 * math.log(dim))  # (48)


def _cumulated(path: Array, step: Array, rate: float) -> Array:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate)) * step
