"""The constants of the smoothed function and of its gradient estimates."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth.domains.geometry import conjugate

PRICED_ESTIMATORS = ("central", "l1-sphere", "one-point")


class Kernel(NamedTuple):
    """What averaging over a ball of radius 1 does to a function whose Lipschitz constant is 1."""

    bias: float
    smoothness: float
    length: float  # of the vectors that the slopes multiply

    @staticmethod
    def of(estimator: str, dim: int) -> "Kernel":
        if estimator == "l1-sphere":
            return Kernel(math.sqrt(2 * dim / ((dim + 1) * (dim + 2))), dim, math.sqrt(dim))
        return Kernel(1.0, smoothness_factor(dim), 1.0)


def smoothness_factor(dim: int) -> float:
    """The sharp c, near sqrt(2 dim / pi), for which f_gamma has a (c M / gamma)-Lipschitz gradient.

    M is f's Lipschitz constant.
    """
    return 2 * math.exp(math.lgamma(dim / 2 + 1) - math.lgamma((dim + 1) / 2)) / math.sqrt(math.pi)


def independent_variance(dim: int, p: float) -> float:
    """The s for which a mean of B independent central estimates has variance s M2^2 / B or less.

    The variance is measured in the norm dual to the p-norm. M2 is f's Lipschitz constant in the
    Euclidean norm.
    """
    if p == 2 or dim < 3:
        return float(dim)
    # Any r between 2 and the dual exponent gives a bound; rho bounds the r-norm of a direction.
    knee = math.log(2 * dim**2)
    r = np.linspace(2, min(conjugate(p), 2 * knee), 200)
    rho = np.minimum((r - 1) * float(dim) ** (2 / r - 1), np.where(r >= knee, knee / dim, 1.0))
    return min(dim, float(((r - 1) * (1 + np.sqrt(3**0.5 * (dim + 1 / 3) * rho)) ** 2).min()))


def l1_variance(dim: int, p: float, noise: float) -> float:
    """The same for the l1 sphere. `noise` is the mean square that noise adds to each entry."""
    entry = (2 + math.sqrt(2)) ** 2 + noise
    r = np.linspace(2, min(conjugate(p), 2 + 2 * math.log(dim)), 200)
    return min(dim * entry, float(((r - 1) * (1 + dim ** (1 / r) * math.sqrt(entry)) ** 2).min()))


def frame_variance(dim: int) -> float:
    """The same for whole orthogonal frames and a deterministic f: about a third as much."""
    return dim**2 / (3 * (dim + 1))
