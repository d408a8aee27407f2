"""The Hessian of smoothed f, by regression on the recent pairs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import MOST_FOR_FIT, ROUNDING
from zosmooth.models.noise.constants import FLATTEST, LONGEST_STEP
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.state import State

WINDOW = 60
"""The pairs that are fitted, or two frames if that is more. They fix a Hessian in 14 variables."""

RIDGES = 1e-4, 10.0
"""The range of the fit's ridge. Below it rounding shows, and above it the fit learns nothing."""

LEARNING = 0.3
"""The axes are multiplied by the Hessian to minus this power. Half would trust one fit alone."""

PACE = 0.04
"""Their logarithms change by at least this much in a round. One flat direction among many hardly
shows in a single fit, but it adds up over the rounds, while the noise cancels."""


class Curvature(NamedTuple):
    """A Hessian in units of the axes, by its eigenvectors and the sizes of its eigenvalues."""

    levels: Array
    basis: Array

    def floored(self) -> Array:
        return np.maximum(self.levels, FLATTEST * self.levels.mean())

    def evened(self, shape: Ellipsoid, rate: float, clarity: float) -> Ellipsoid:
        """An ellipsoid of the same volume, on which f rises more nearly alike in all directions.

        The less clearly f's rise stands out from the noise, the less the fit is followed.
        """
        logs = np.log(self.floored())
        pace = clarity * PACE / max(logs.std(), ROUNDING**0.5)
        power = max(LEARNING * rate * (1 + clarity) / 2, pace)
        stretches = np.exp(power * (logs.mean() - logs))
        return Ellipsoid(self.basis * stretches @ self.basis.T @ shape.axes)


@dataclass(frozen=True, kw_only=True)
class Window(State):
    """The recent pairs, a row each. `x` is the centre, in the domain's coordinates."""

    places: Array  # of each pair's two probes and of its centre, as offsets from x
    changes: Array  # in f, from that centre to the two probes
    spreads: Array  # the usual size of those, in the pair's round
    ridge: float = 1.0

    @staticmethod
    def empty(dim: int) -> "Window":
        return Window(
            x=np.zeros(dim),
            places=np.empty((0, 3, dim)),
            changes=np.empty((0, 2)),
            spreads=np.empty(0),
        )

    def at(self, x: Array) -> "Window":
        return replace(self, x=x, places=self.places + (self.x - x))

    def extended(self, offsets: Array, changes: Array, spread: float) -> "Window":
        """With a round's pairs, and without the oldest ones."""
        dim, good = len(self.x), ~np.isnan(changes.sum(axis=1))
        places = np.pad(offsets.reshape(-1, 2, dim), ((0, 0), (0, 1), (0, 0)))
        kept = max(2 * min(dim, MOST_FOR_FIT), min(WINDOW, 2 * unknowns(dim)))
        return replace(
            self,
            places=np.concatenate([self.places, places[good]])[-kept:],
            changes=np.concatenate([self.changes, changes[good]])[-kept:],
            spreads=np.append(self.spreads, np.full(good.sum(), spread))[-kept:],
        )

    def fitted(self, shape: Ellipsoid, spread: float) -> tuple["Window", Curvature]:
        """Fit g @ v + v @ H @ v / 2 to each pair's slope and rise, which no seed's level enters.

        H is shrunk towards a multiple of the identity. There may be more unknowns than pairs, so
        the regression is solved in its dual form. Far pairs count less, as f is no quadratic.
        """
        plus, minus, base = (self.places @ np.linalg.inv(shape.axes)).transpose(1, 0, 2)
        span, middle = (plus - minus) / 2, (plus + minus) / 2
        distances = (base**2 + span**2).sum(axis=1) / (1 + LONGEST_STEP) ** 2
        weights = np.minimum(spread / self.spreads, 1) / (1 + distances)
        weights = np.tile(weights, 2)[:, None]

        # A reading is linear @ g + left @ H @ right.
        readings = weights[:, 0] * (self.changes @ [[1, 1], [-1, 1]]).T.ravel() / (2 * spread)
        linear = weights * np.vstack([span, middle - base])
        left, right = weights * np.vstack([span, span / 2]), np.vstack([middle, span])
        free = np.column_stack([linear, (left * right).sum(axis=1)]) / RIDGES[0] ** 0.5
        crossed = left @ right.T
        kernel = ((left @ left.T) * (right @ right.T) + crossed * crossed.T) / 2
        duals, ridge = _ridge_regression(kernel, free @ free.T, readings, self.ridge)

        uneven, even = left.T * duals @ right, duals @ free[:, -1] / RIDGES[0] ** 0.5
        levels, basis = np.linalg.eigh((uneven + uneven.T) / 2)
        levels = np.abs(levels + even) + ROUNDING
        return replace(self, ridge=ridge), Curvature(spread * levels, basis)


def unknowns(dim: int) -> int:
    """The numbers in a gradient and a Hessian."""
    return dim * (dim + 3) // 2


def _ridge_regression(
    kernel: Array, free: Array, readings: Array, ridge: float
) -> tuple[Array, float]:
    """The dual weights, and the ridge after a step of MacKay's iteration towards the likeliest."""
    covariance, tiny = kernel + free, float(np.finfo(float).tiny) ** 0.5
    jitter = ridge + len(readings) * ROUNDING * covariance.trace()
    inverse = np.linalg.inv(covariance + jitter * np.eye(len(readings)))
    duals = inverse @ readings
    noise = duals @ duals / inverse.trace()
    signal = np.fmax(duals @ kernel @ duals, 0.0) / np.fmax((inverse * kernel).sum(), tiny)
    change = np.clip((noise + tiny) / (signal + tiny), FLATTEST, 1 / FLATTEST)
    return duals, float(np.clip(ridge * change, *RIDGES))
