"""Slopes along many axes, for methods that have no room for a matrix."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.stencil import Axes
from zosmooth.models.differences import (
    FASTEST,
    WIDE,
    differences,
    failure_penalty,
    next_radius,
    usual_change,
)
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds

RADII = 1e-4, 3.0
"""The range of the differences' radius, as shares of a variable's part in a step."""

GAUGES = 8
"""There is one gauge of roughness for so many axes, and at most so many in all."""


class Slopes(NamedTuple):
    """f at the centre, its slope along each axis, and the next radius."""

    value: float
    slopes: Array
    radius: float


def gauges_for(count: int) -> int:
    return min(GAUGES, count // GAUGES)


def slopes_at(
    x: Array, axes: Axes, units: Array, radius: float, surface: Surface
) -> Rounds[Slopes]:
    """Forward differences, `radius * units` along the axes, in one round.

    A wide probe that fails has met a wall, and counts as high. A fine one counts as level.
    """
    task, lengths = replace(surface.task, slack=0.0), radius * units  # spares would need a matrix
    gauges = task.rng.integers(len(units), size=(gauges_for(len(units)), 1))
    (value,), (rises,), _, roughness = yield from differences(
        x[None], 1, axes, lengths, gauges, surface.values, task, retry=False
    )
    if (failed := ~np.isfinite(rises)).all():
        return Slopes(float(value), 0 * lengths, max(radius / FASTEST, RADII[0]))
    if failed.any():
        rises[failed] = failure_penalty(usual_change(rises)) * (radius >= WIDE)
    slope = float(np.abs(rises).mean()) / radius
    return Slopes(
        float(value), rises / lengths, next_radius(radius, float(roughness), slope, RADII)
    )
