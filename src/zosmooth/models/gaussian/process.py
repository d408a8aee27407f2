"""A Gaussian process with a Matérn 5/2 kernel, whose metric is learnt a little at each step.

The formulas are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006),
with the constant mean and the variance at their most likely values.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from zosmooth._types import Array

NEAREST, MOST_NEAREST = 10, 400
"""A process is fitted to the nearest calls: so many for each feature, up to the second number."""

NUGGETS = 1e-12, 1e-8, 1e-4
"""The shares of the variance that may be put down to roughness. The likeliest is taken. The first
is about what rounding leaves, and the last lets kinks, jumps and ripples be smoothed over."""

BENDS = 0.0, 1.0, 10.0
"""The warps among which a value may choose, from none to one that is nearly a logarithm."""

WILDEST = 1e3
"""Changes are cut to this many times their median, so that one overflow cannot spoil a fit."""

CLIMBS = 2
"""The steps up the likelihood that the metric takes for each fit."""

DRIFT, CURVATURE = 0.6, 30.0
"""Each is a proximal step. The metric's entries are expected to drift by the first number over the
dimension, and the second stands for the likelihood's own curvature. Faster learning overfits."""

SCALE_RATE, AXIS_RATE = 0.03, 0.1
"""The overall length scale and that of each variable are fewer numbers, and so may move faster."""


class Warp(NamedTuple):
    """A monotone map that has slope 1 at 0 and is logarithmic beyond `1 / rate`."""

    rate: float = 0.0

    def __call__(self, changes: Array) -> Array:
        return np.arcsinh(self.rate * changes) / self.rate if self.rate else changes

    def log_jacobian(self, changes: Array) -> float:
        return -float(np.log(np.hypot(1, self.rate * changes)).sum())


class Process(NamedTuple):
    """The posterior of one or more numbers that share a kernel, at the points `features @ metric`.

    `whitening` is the inverse of the Cholesky factor of the covariance at `points`. Those may go on
    beyond the `weights`, with calls that are planned but not yet made.
    """

    metric: Array
    points: Array
    nugget: float
    whitening: Array
    warp: Warp
    mean: Array
    weights: Array
    deviation: float  # far from any call, of all the numbers together

    @staticmethod
    def fitted(metric: Array, features: Array, changes: Array, *, warped: bool) -> "Process":
        """To the calls nearest to the features' origin. `changes` has a row for each call."""
        points = features @ metric
        count = min(NEAREST * len(metric), MOST_NEAREST)
        near = np.argsort(_squares(points), kind="stable")[:count]
        features, points, changes = features[near], points[near], changes[near]
        sizes = np.abs(changes).max(axis=1)
        usual = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        warps = [Warp(bend / usual) for bend in BENDS[: None if warped else 1]]
        changes = changes.clip(-WILDEST * usual, WILDEST * usual)

        covariance, fits = _kernel(points, points), []
        for nugget in NUGGETS:
            whitening, nugget = _whitening(covariance, nugget)
            for warp in warps:
                fit = Process._of(metric, points, nugget, whitening, warp, changes)
                fits.append((fit._log_likelihood() + warp.log_jacobian(changes), fit))
        process = max(fits, key=lambda each: each[0])[1]
        for _ in range(CLIMBS if sizes.any() else 0):
            metric = process._likelier_metric()
            points = features @ metric
            whitening, nugget = _whitening(_kernel(points, points), process.nugget)
            process = Process._of(metric, points, nugget, whitening, process.warp, changes)
        return process

    @staticmethod
    def _of(
        metric: Array, points: Array, nugget: float, whitening: Array, warp: Warp, changes: Array
    ) -> "Process":
        ones, white = whitening.sum(axis=1), whitening @ warp(changes)
        mean = ones @ white / (ones @ ones)
        white -= ones[:, None] * mean
        deviation = max(float(np.linalg.norm(white)) / len(white) ** 0.5, 1e-150)
        weights = whitening.T @ white
        return Process(metric, points, nugget, whitening, warp, mean, weights, deviation)

    @property
    def rough(self) -> bool:
        """Whether the calls are better explained as scatter round a smooth function."""
        return self.nugget >= NUGGETS[-1]

    def at(self, features: Array) -> tuple[Array, Array]:
        """For each row: the means, and the standard deviation as a share of `deviation`."""
        covariances = _kernel(features @ self.metric, self.points)
        variances = np.maximum(1 - _squares(covariances @ self.whitening.T), 1e-16)
        return self.mean + covariances[:, : len(self.weights)] @ self.weights, np.sqrt(variances)

    def errors(self, count: int, rng: np.random.Generator) -> Array:
        """Samples of how the numbers vary together, of the usual size `deviation`."""
        changes = _kernel(self.points, self.points) @ self.weights + self.nugget * self.weights
        errors = rng.standard_normal((count, len(changes))) @ self.whitening @ changes
        return errors * self.deviation * count**0.5 / (np.linalg.norm(errors) or 1.0)

    def expecting(self, features: Array) -> "Process":
        """As it will be after a call at this point, if that gives just what is expected."""
        point, count = features[None] @ self.metric, len(self.points)
        explained = self.whitening @ _kernel(point, self.points)[0]
        rest = (max(1 - explained @ explained, 0.0) + self.nugget) ** 0.5
        whitening = np.zeros((count + 1, count + 1))
        whitening[:count, :count] = self.whitening
        whitening[count] = np.append(-explained @ self.whitening, 1.0) / rest
        return self._replace(points=np.concatenate([self.points, point]), whitening=whitening)

    def slopes(self, features: Array) -> tuple[Array, Array]:
        """The means at one point, and a row of slopes for each."""
        offsets, r = self._offsets(features)
        decay = np.exp(-r)
        means = self.mean + (1 + r + r * r / 3) * decay @ self.weights
        return means, self.weights.T * (-5 / 3 * (1 + r) * decay) @ offsets @ self.metric.T

    def hessian(self, features: Array, multipliers: Array) -> Array:
        """Of this combination of the means, at one point."""
        offsets, r = self._offsets(features)
        weights = self.weights @ multipliers * np.exp(-r)
        own = 25 / 3 * offsets.T * weights @ offsets
        own -= 5 / 3 * weights @ (1 + r) * np.eye(len(own))
        return self.metric @ own @ self.metric.T

    def _offsets(self, features: Array) -> tuple[Array, Array]:
        offsets = features @ self.metric - self.points[: len(self.weights)]
        return offsets, np.sqrt(5 * _squares(offsets))

    def _log_likelihood(self) -> float:
        """Up to a constant. Numbers that share a kernel mostly move together, and count as one."""
        return float(np.log(self.whitening.diagonal() / self.deviation).sum())

    def _likelier_metric(self) -> Array:
        """`diag(exp(a)) @ metric @ expm(S)`, for a step in a and in the symmetric matrix S."""
        metric, points, weights = self.metric, self.points, self.weights / self.deviation
        (count, dim), r = points.shape, _distances(points, points)
        pulls = weights @ weights.T - self.whitening.T @ self.whitening
        pulls *= 5 / 3 * (1 + r) * np.exp(-r)
        gradient = points.T @ pulls @ points - points.T * pulls.sum(axis=1) @ points

        inverse: Array = np.linalg.inv(metric).astype(float)
        along = np.einsum("ij,ji->i", metric @ gradient, inverse)
        stretches = AXIS_RATE / dim * along / (_squares(metric) * _squares(inverse.T))
        levels, axes = np.linalg.eigh(gradient / ((dim / DRIFT) ** 2 + CURVATURE))
        levels += SCALE_RATE * gradient.trace() / count
        turn = axes * np.exp(levels.clip(-1, 1)) @ axes.T
        return np.exp(stretches.clip(-1, 1))[:, None] * metric @ turn


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def _distances(these: Array, those: Array) -> Array:
    """Times the root of 5, as the kernel takes them."""
    squares = these @ (-10 * those.T)
    squares += 5 * _squares(these)[:, None]
    squares += 5 * _squares(those)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _kernel(these: Array, those: Array) -> Array:
    r = _distances(these, those)
    return (1 + r * (1 + r / 3)) * np.exp(-r)


def _whitening(covariance: Array, nugget: float) -> tuple[Array, float]:
    """And the nugget, which is raised if rounding has left the matrix indefinite."""
    factor, failed = dpotrf(covariance + nugget * np.eye(len(covariance)), lower=True, clean=True)
    if failed:
        return _whitening(covariance, 100 * nugget)
    return dtrtri(factor, lower=True)[0], nugget
