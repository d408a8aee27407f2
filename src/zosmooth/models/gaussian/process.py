"""A Gaussian process with a Matérn 5/2 kernel, whose metric is learnt a little at each step.

The formulas are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006),
with the constant mean and the variance at their most likely values.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from zosmooth._types import Array
from zosmooth.models.gaussian.noise import CHANCE, Noise

NEAREST, MOST_NEAREST = 10, 400
"""A process is fitted to the nearest calls: so many for each feature, up to the second number."""

NOISY_NEAREST = 40
"""The first of those under noise, which more calls average out."""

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

    def inverse(self, warped: Array) -> Array:
        return np.sinh((self.rate * warped).clip(-200, 200)) / self.rate if self.rate else warped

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
    sharing: float = 0.0  # the noise that calls with one seed have in common, in nuggets

    @staticmethod
    def fitted(
        metric: Array,
        features: Array,
        changes: Array,
        *,
        warped: bool,
        noise: Noise | None = None,
        last: Array | None = None,
        chance: bool = False,
    ) -> "Process":
        """To the calls nearest to the features' origin. `changes` has a row for each call.

        Under `noise` the nugget is its level. `last` is the `setting` of the last such fit.
        """
        points = features @ metric
        count = min((NOISY_NEAREST if noise else NEAREST) * len(metric), MOST_NEAREST)
        near = np.argsort(_squares(points), kind="stable")[:count]
        features, points, changes = features[near], points[near], changes[near]
        sizes = np.abs(changes).max(axis=1)
        usual = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        warps = [Warp(bend / usual) for bend in BENDS[: None if warped else 1]]
        changes = changes.clip(-WILDEST * usual, WILDEST * usual)

        settings = noise.settings(last) if noise else [(nugget, 0.0) for nugget in NUGGETS]
        if noise and chance:
            settings = [*{(max(level, CHANCE), sharing): None for level, sharing in settings}]
        noise = noise.among(near) if noise else Noise(np.ones(len(near)), None)
        covariance, fits = _kernel(points, points), []
        for nugget, sharing in settings:
            whitening, nugget = _whitening(covariance, nugget, noise.covariance(sharing))
            for warp in warps:
                fit = Process._of(metric, points, nugget, whitening, warp, changes)
                fits.append((fit._log_likelihood() + warp.log_jacobian(changes), fit, sharing))
        _, process, sharing = max(fits, key=lambda each: each[0])
        scatter = noise.covariance(sharing)
        for _ in range(CLIMBS if sizes.any() else 0):
            metric = process._likelier_metric()
            points = features @ metric
            whitening, nugget = _whitening(_kernel(points, points), process.nugget, scatter)
            process = Process._of(metric, points, nugget, whitening, process.warp, changes)
        return process._replace(sharing=sharing)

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
    def setting(self) -> Array:
        return np.array([self.nugget, self.sharing])

    @property
    def rough(self) -> bool:
        """Whether the calls are better explained as scatter round a smooth function."""
        return self.nugget >= NUGGETS[-1]

    def at(self, features: Array) -> tuple[Array, Array]:
        """For each row: the means, and the standard deviation as a share of `deviation`."""
        covariances = _kernel(features @ self.metric, self.points)
        variances = np.maximum(1 - _squares(covariances @ self.whitening.T), 1e-16)
        return self.mean + covariances[:, : len(self.weights)] @ self.weights, np.sqrt(variances)

    def apart(self, features: Array) -> tuple[Array, Array]:
        """As `at`, but with the deviation of the change from the origin, which no level enters."""
        points = np.vstack([np.zeros(len(self.metric)), features @ self.metric])
        covariances = _kernel(points, self.points)
        explained = _squares((covariances[1:] - covariances[0]) @ self.whitening.T)
        variances = np.maximum(2 - 2 * _kernel(points[:1], points[1:])[0] - explained, 1e-16)
        return self.mean + covariances[1:, : len(self.weights)] @ self.weights, np.sqrt(variances)

    def errors(self, count: int, rng: np.random.Generator) -> Array:
        """Samples of how the numbers vary together, of the usual size `deviation`."""
        changes = _kernel(self.points, self.points) @ self.weights + self.nugget * self.weights
        errors = rng.standard_normal((count, len(changes))) @ self.whitening @ changes
        return errors * self.deviation * count**0.5 / (np.linalg.norm(errors) or 1.0)

    def expecting(self, features: Array) -> "Process":
        """As it will be after a call at this point, if that gives just what is expected."""
        point, count = features[None] @ self.metric, len(self.points)
        explained = self.whitening @ _kernel(point, self.points)[0]
        if explained @ explained >= 1:  # the call would add nothing but rounding
            return self
        rest = (1 - explained @ explained + self.nugget) ** 0.5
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


def _whitening(covariance: Array, nugget: float, scatter: Array) -> tuple[Array, float]:
    """And the nugget, which is raised if rounding has left the matrix indefinite."""
    factor, failed = dpotrf(covariance + nugget * scatter, lower=True, clean=True)
    if failed:
        return _whitening(covariance, 100 * nugget, scatter)
    return dtrtri(factor, lower=True)[0], nugget
