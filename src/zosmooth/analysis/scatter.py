"""How the scatter of the data carries over to a fit's parameters, for each loss that allows it."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from zosmooth._types import Array
from zosmooth.outputs.losses import Loss

NARROW, WIDE = 4.5, 2.0
"""The deviations of a kernel in its window. A narrow one gives the level of the density, which a
wide one would blur for heavy tails. A wide one gives its change from term to term, less noisily."""

NORMAL_IQR = 1.349
"""The distance between a normal distribution's quartiles, in standard deviations."""


def has_errors(loss: Loss) -> bool:
    """It must be a sum over the terms, each of which is pulled back from both sides."""
    dual = loss.dual(2)
    return not dual.averaged and dual.low < 0 < dual.high


def covariance(basis: Array, residuals: Array, loss: Loss, *, absolute: bool) -> Array:
    """Of the parameters along which the terms have the orthonormal slopes in `basis`'s columns.

    If `absolute`, the data's errors are taken to be normal, with a deviation of 1.
    """
    (count, rank), dual = basis.shape, loss.dual(len(residuals))
    if dual.high == math.inf:
        return np.eye(rank) * (1.0 if absolute else residuals @ residuals / (count - rank))
    if absolute:
        return np.eye(rank) * _for_normal_errors(dual.low, dual.high, dual.softness)
    inside = np.abs(residuals) < dual.high * dual.softness
    if inside.sum() <= max(2 * rank, count / 4):  # Huber's loss is then all but l1
        return _sandwich(basis, residuals, level=dual.high / (dual.high - dual.low))
    # Huber, "Robust Statistics" (1981), section 7.6, with his correction for small samples.
    pulls, share = residuals.clip(dual.low, dual.high), inside.mean()
    correction = 1 + rank / count * (1 - share) / share
    return np.eye(rank) * (correction / share) ** 2 * (pulls @ pulls) / (count - rank)


def decrement(basis: Array, residuals: Array, loss: Loss) -> Array | None:
    """A Gauss-Newton step along those parameters, if the loss is smooth."""
    dual = loss.dual(len(residuals))
    if not dual.softness:
        return None
    return -residuals.clip(dual.low * dual.softness, dual.high * dual.softness) @ basis


def _sandwich(basis: Array, residuals: Array, level: float) -> Array:
    """Powell's estimate for a quantile, which lets the data scatter more in some places.

    The density of the errors at 0 is by a normal kernel, in Hall and Sheather's window. See
    Koenker, "Quantile Regression" (2005), section 3.4. The terms that the fit has made 0 are left
    out of it.
    """
    count, rank = basis.shape
    free = np.argsort(np.abs(residuals))[rank:]
    z = float(ndtri(level))
    share = (1.96**2 * 1.5 * _density(z) ** 2 / (2 * z**2 + 1) / count) ** (1 / 3)
    share = min(share, level / 2, (1 - level) / 2)
    quartiles = np.percentile(residuals[free], [25, 75])
    spread = min(residuals[free].std(), np.ptp(quartiles) / NORMAL_IQR or math.inf)
    if not spread:
        return np.zeros((rank, rank))
    widths = spread * (ndtri(level + share) - ndtri(level - share)) / np.array([[NARROW], [WIDE]])
    narrow, wide = _density(residuals[free] / widths) / widths
    densities = np.full(count, narrow.mean())
    densities[free] *= wide / (wide.mean() or 1.0)
    bread = np.linalg.pinv(basis.T * densities @ basis, hermitian=True)
    return level * (1 - level) * bread @ bread


def _for_normal_errors(low: float, high: float, softness: float) -> float:
    if not softness:
        level = high / (high - low)
        return float(level * (1 - level) / _density(ndtri(level)) ** 2)
    inside = 2 * ndtr(high) - 1
    return float((inside - 2 * high * _density(high) + high**2 * (1 - inside)) / inside**2)


def _density(z: Array | float) -> Array:
    return np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi)
