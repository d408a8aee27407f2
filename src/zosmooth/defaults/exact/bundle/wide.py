"""Wide rounds, which have room for many gradients: where those are taken, and what they teach.

Scattered a step around the proposal, they are the paper's batch. They sample the smoothed f, whose
curvature shows in how they differ.
"""

import math

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.model import NEW_PIECE, Cuts

CENTRES, TRIALS, SCATTER = (0.75, 3.0), (0.25, 4.0), (0.4, 1.6)
"""In lengths of the proposal: how far along it the extra gradients and trials lie, and how far off
it those gradients. Each is drawn evenly in its logarithm."""

TRIAL_SHARE = 0.1
"""Of the room for gradients, this much goes to trials instead."""

BOLDNESS, POWER = 3.5, 0.35
"""See `dilations`. A power of 1/4 would undo a quadratic's curvature at once, and 1/2 a kink's."""

RESTORED = 0.75
"""The share of the volume lost to dilations that a longer step restores, in logarithms."""

SETBACK = 0.7
"""The proximal parameter's factor after a null step, which here has tried many points."""


def shared_out(room: int, gradient: int) -> tuple[int, int]:
    """The extra gradients, of so many calls each, and the extra trials that fill this room."""
    gradients = math.ceil((1 - TRIAL_SHARE) * (room // gradient))
    return gradients, room - gradients * gradient


def drawn(within: tuple[float, float], count: int, rng: np.random.Generator) -> Array:
    return np.exp(rng.uniform(math.log(within[0]), math.log(within[1]), count))


def dilations(cuts: Cuts) -> tuple[list[tuple[Array, Array]], float]:
    """Shor's dilation along many changes of slope at once, and the proximal parameter's factor.

    With their directions as the rows of U, steps are multiplied by `(I + BOLDNESS U'U)^-POWER`.
    """
    changes = np.diff(cuts.slopes, axis=0)
    lengths = np.linalg.norm(changes, axis=1)
    significant = lengths > NEW_PIECE * np.linalg.norm(cuts.slopes[1:], axis=1)
    directions = changes[significant] / lengths[significant, None]
    _, weights, axes = np.linalg.svd(directions, full_matrices=False)
    factors = (1 + BOLDNESS * weights**2) ** POWER
    maps = [(axis, (1 / factor - 1) * axis) for axis, factor in zip(axes, factors, strict=True)]
    return maps, math.exp(2 * RESTORED * np.log(factors).sum() / changes.shape[1])
