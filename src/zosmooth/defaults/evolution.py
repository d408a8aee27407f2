"""A wide search: f is smoothed by a Gaussian that moves, and narrows as it learns f's shape.

This is the evolution strategy of Hansen's "The CMA Evolution Strategy: A Tutorial" (2016), with his
constants. The numbers are those of its equations. It needs only the ranks of the values.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zosmooth._types import Array
from zosmooth.state import State

MOST_VARIABLES = 200
"""Above this, learning a full covariance takes more calls than a budget holds."""


@dataclass(frozen=True, kw_only=True)
class Gaussian(State):
    """Its mean is `x`, and its covariance `sigma^2 * covariance` in units of `sizes`."""

    sizes: Array
    population: int
    sigma: float
    covariance: Array
    sigma_path: Array
    path: Array
    generations: int = 0

    @staticmethod
    def around(x: Array, sizes: Array, doublings: int, least: int = 0) -> "Gaussian":
        """With these standard deviations, and the usual population doubled so many times."""
        dim = len(x)
        return Gaussian(
            x=x,
            sizes=sizes,
            population=max((4 + int(3 * math.log(dim))) << doublings, least),  # (48)
            sigma=1.0,
            covariance=np.eye(dim),
            sigma_path=np.zeros(dim),
            path=np.zeros(dim),
        )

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

    def after(self, ranked: Array) -> "Gaussian":
        """The next one, given the points of a sample from best to worst. They may have moved."""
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
            generations=self.generations + 1,
        )

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.covariance)

    def _power(self, exponent: float) -> Array:
        variances, axes = self._spectrum
        return axes * variances.clip(1e-14 * variances[-1]) ** exponent @ axes.T


def _cumulated(path: Array, step: Array, rate: float) -> Array:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate)) * step
