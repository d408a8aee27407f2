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

RESIDUE = 1e-9
"""A start this far below its bounds on both sides of 0 is a 0 that rounding has spoilt, or was put
there to avoid dividing by 0."""

HORIZON = 1e6
"""A variable that has no effect within this many times its size, or 1, is taken to have none."""


def without_residues(x0: Array, domain: Domain) -> Array:
    """x0, with 0 for the entries that are meant as 0 and so tell nothing of a size.

    What is left when numbers cancel, as in 0.1 + 0.2 - 0.3, has only a few significant bits. That
    tells it from a small physical quantity even if there are no bounds.
    """
    (low, high), sizes = domain.bounds() or (-np.inf, np.inf), np.abs(x0)
    between = (sizes < RESIDUE * np.minimum(-low, high)) & (high - low <= LOOSE)
    largest = np.where(high - low <= LOOSE, high - low, sizes.max(initial=0.0))
    cancelled = (sizes < 16 * np.spacing(largest)) & (np.frexp(x0)[0] * 16 % 1 == 0)
    return np.where(between | cancelled, 0.0, x0)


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
