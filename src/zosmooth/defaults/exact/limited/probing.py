"""The two rounds of a step: slopes along given axes, and a search along a ray."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.sampling import CEILING, FASTEST, KEPT_FROM, RESOLUTION, SHORTER
from zosmooth.defaults.exact.surface import Surface
from zosmooth.estimators.stencil import Axes, stencil
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds

FINEST, FIRST, WIDEST = 1e-4, 1e-3, 3.0
"""Radii of the differences, as shares of a variable's part in a step."""

GAUGES = 8
"""The short probes that measure roughness."""

RAY = 1.5 ** np.arange(-7, 4.1, 0.5)
"""The multiples of a step that a search tries. Beside a gradient's d calls they cost nothing."""


class Slopes(NamedTuple):
    """f at the centre, its slope along each axis, and the next radius."""

    value: float
    slopes: Array
    radius: float


def differences(
    centre: Array, axes: Axes, units: Array, radius: float, surface: Surface
) -> Rounds[Slopes]:
    """Forward differences, `radius * units` along the axes. The radius follows f's roughness.

    A wide probe that fails has met a wall, and counts as high. A fine one counts as level.
    """
    count, lengths = len(units), radius * units
    gauged = surface.task.rng.integers(count, size=min(GAUGES, count // GAUGES))
    numbers, every = np.append(np.arange(count), gauged), [lengths, SHORTER * lengths[gauged]]
    probes = stencil(centre, axes, numbers, np.concatenate(every))
    values = yield from surface.values(Round.joined([Round.of(centre[None]), probes]))
    if values[0] == math.inf or not (defined := values[1:] < math.inf).any():
        return Slopes(float(values[0]), 0 * lengths, max(radius / FASTEST, FINEST))
    rises = values[1:] - values[0]
    rises[~defined] = CEILING * np.abs(rises[defined]).mean() * (radius >= KEPT_FROM)
    rises, short = rises[:count], rises[count:]
    wanted = radius if rises.any() else math.inf
    if rises.any() and len(gauged):
        roughness = np.abs(short - SHORTER * rises[gauged]).mean()
        wanted = math.sqrt(radius * roughness / (RESOLUTION * np.abs(rises).mean()))
    wanted = min(max(wanted, radius / FASTEST, FINEST), radius * FASTEST, WIDEST)
    return Slopes(float(values[0]), rises / lengths, wanted)


def along_ray(x: Array, step: Array, multiples: Array, surface: Surface) -> Rounds[Array]:
    """f at these multiples of the step, which are made a few at a time."""
    every = np.zeros(len(multiples), dtype=int)
    return (yield from surface.values(stencil(x, step[None].__getitem__, every, multiples)))
