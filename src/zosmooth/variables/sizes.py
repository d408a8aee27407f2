"""Each variable's size, as far as it is known before any call. Every default starts from it."""

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.domains import Box, Domain

LOOSE = 100
"""Bounds are a variable's range unless they are this many times wider than its start, or than 1
if that is 0. Wider ones are meant as signs or as safety limits, and say nothing of its size."""

OTHER_UNIT = 1e3
"""Starts that lie this far apart, with none between them, are taken to be in different units."""

NEGLIGIBLE = 1e-40
"""A start below this stands for 0. No physical quantity is so small in a usual unit."""

HORIZON = 1e6
"""A variable that has no effect within this many times its size, or 1, is taken to have none."""


def own_sizes(x0: Array, domain: Domain) -> Array:
    """For each axis of the domain, its range or else the size of its start; 0 if neither tells."""
    sizes, ranges = _magnitudes(x0), domain.ranges(len(x0))
    if (freedom := domain.freedom(len(x0))) < len(x0):
        return np.full(freedom, ranges.min(initial=1.0))  # such axes mix the variables
    return np.where(_believed(ranges, sizes), ranges, sizes)


def units(x0: Array, domain: Domain) -> Array:
    """The sizes in which a default measures the variables, until f shows better.

    Entries of x0 in one unit differ by chance, and the small ones must not stand still for that.
    So each such group gets one size, its root mean square.
    """
    sizes, ranges = _magnitudes(x0), domain.ranges(len(x0))
    believed = _believed(ranges, sizes)
    found = np.where(believed, ranges, 1.0)
    (places,) = np.nonzero(~believed & (sizes > 0))
    places = places[np.argsort(sizes[places])]
    ordered = sizes[places]
    for group in np.split(places, np.flatnonzero(ordered[1:] > OTHER_UNIT * ordered[:-1]) + 1):
        if len(group):
            largest = sizes[group[-1]]
            found[group] = largest * np.sqrt(np.mean((sizes[group] / largest) ** 2))
    return np.where(ranges > 0, np.minimum(found, ranges), 1.0)


def units_of_release_0_1(x0: Array, domain: Domain) -> Array | None:
    """What `units` was in that release, whose checkpoints hold points in those units."""
    if not isinstance(domain, Box):
        return None
    widths = domain.hi - domain.lo
    return np.where(widths < 1e15, widths, np.maximum(np.abs(x0), 1.0))


def _magnitudes(x0: Array) -> Array:
    return np.where(np.abs(x0) < NEGLIGIBLE, 0.0, np.abs(x0))


def _believed(ranges: Array, sizes: Array) -> BoolArray:
    return ranges <= LOOSE * np.where(sizes > 0, sizes, 1.0)
