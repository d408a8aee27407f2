"""Probes along given axes, and the differences of their values."""

from collections.abc import Callable
from functools import partial

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.rounds import Round, Slice, rows_per_slice

Axes = Callable[[IntArray], Array]
"""Gives the axes with these numbers, as the rows of a new array."""


def coordinate_axes(dim: int, embed: Callable[[Array], Array]) -> Axes:
    """The unit vectors of `dim` dimensions after the linear map `embed`, with no matrix kept."""

    def axes(numbers: IntArray) -> Array:
        rows = np.zeros((len(numbers), dim))
        rows[np.arange(len(numbers)), numbers] = 1.0
        return embed(rows)

    return axes


def stencil(x: Array, axes: Axes, numbers: IntArray, lengths: Array) -> Round:
    """The points `x + lengths[k] * (axis numbers[k])`."""

    def points(rows: slice) -> Array:
        offsets = axes(numbers[rows])
        offsets *= lengths[rows, None]
        offsets += x
        return offsets

    most = rows_per_slice(x.size)
    cuts = [slice(first, first + most) for first in range(0, len(numbers), most)]
    return Round([Slice(len(numbers[rows]), partial(points, rows)) for rows in cuts])


def mirrored(x: Array, axes: Axes, numbers: IntArray, radii: Array) -> Round:
    """The stencil that goes forward along each of these axes, and then back along each."""
    return stencil(x, axes, np.tile(numbers, 2), np.concatenate([radii, -radii]))


def central_differences(rises: Array, reached: Array) -> tuple[Array, Array]:
    """The slope and half the curvature of the parabola through x and each pair of probes.

    Each argument has a row for the forward probes and one for the backward ones: f there less f at
    x, and the distance from x. A probe that failed, or has distance 0, is left out, and the
    parabola is then a line. With both left out, it is 0.
    """
    usable = np.isfinite(rises) & (reached > 0)
    reached = np.where(usable, reached, 0.0)
    forward, back = np.divide(rises, reached, out=np.zeros(rises.shape), where=usable)
    both = usable.all(axis=0)
    curvature = np.divide(forward + back, reached.sum(axis=0), out=np.zeros_like(back), where=both)
    return np.where(usable[0], forward - curvature * reached[0], -back), curvature
