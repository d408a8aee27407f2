"""The cutting-plane model of f, in coordinates that adapt to its shape."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dgemm

from zosmooth._types import Array
from zosmooth.models.constants import corner
from zosmooth.models.cuts import Cuts
from zosmooth.state import State

MOST_CUTS = 600
"""With more, the subproblem would take longer than most calls."""

LEAST_DILATION, MOST_DILATION = 1.4, 3.0
"""The least is also the boldness of every dilation. Shor advises 2 to 3 at a kink."""

NEW_PIECE = 1e-3
"""A slope that changes by less than this share shows only the error of its differences."""

BOLDNESS, POWER = 3.5, 0.35
"""See `dilations`. A power of 1/4 would undo a quadratic's curvature at once, and 1/2 a kink's."""

RESTORED = 0.75
"""The share of the volume lost to those that a longer step restores, in logarithms."""

Map = tuple[Array, Array]
"""Under the map (a, b), a step s stands for what was `s + a * (b @ s)`."""


@dataclass(frozen=True, kw_only=True)
class Bundle(State):
    """The cuts around x, in the coordinates s of the point `x + s @ frame`.

    The rows of `frame` are about one step long, and are the metric.
    """

    value: float
    frame: Array
    cuts: Cuts
    proximal: float  # the proximal parameter, which turns a slope into a step
    bound_multipliers: Array  # of the upper and then the lower bounds, in the last subproblem

    def with_cuts(self, new: Cuts) -> "Bundle":
        """Add cuts, and drop the oldest if there is no room.

        When many come at once, that rule would drop the cuts on which the last step rested. Those
        are then kept, and after them the ones with the least errors.
        """
        old, room = self.cuts, min(corner(len(self.frame)) + len(new) - 2, MOST_CUTS)
        if len(new) == 1:
            return replace(self, cuts=old.latest(room) + new)
        errors = np.abs(old.errors(self.value)) * (old.multipliers == 0)
        return replace(self, cuts=old[np.sort(np.argsort(errors, kind="stable")[:room])] + new)

    def in_new_frame(self, unit: float, maps: list[Map]) -> "Bundle":
        """The same cuts, with a step s now standing for the old `unit * s`, and then mapped.

        The scaling leaves the next proposal as it is, and the maps change the metric.
        """
        frame, slopes = (np.multiply(a, unit, order="C") for a in (self.frame, self.cuts.slopes))
        positions = np.divide(self.cuts.x, unit, order="C")
        for a, b in maps:
            _add_outer(frame, b, a @ frame)
            _add_outer(slopes, slopes @ a, b)
            _add_outer(positions, positions @ b / -(1 + a @ b), a)
        cuts = replace(self.cuts, x=positions, slopes=slopes)
        return replace(self, frame=frame, cuts=cuts, proximal=self.proximal / unit**2)

    def confined(self, sizes: Array) -> "Bundle":
        """Shorten axes that outgrow the variables' sizes, as those along which f is level do."""
        relative = self.frame / sizes
        if np.vdot(relative, relative) <= len(relative):
            return self
        axes, lengths, _ = np.linalg.svd(relative, full_matrices=False)
        excess = np.maximum(4 * lengths, 1.0)  # to a quarter, so that this is seldom needed
        shrink, stretch = (axes / excess) @ axes.T, (axes * excess) @ axes.T
        cuts = replace(self.cuts, x=self.cuts.x @ stretch, slopes=self.cuts.slopes @ shrink)
        return replace(self, frame=shrink @ self.frame, cuts=cuts)


def dilation(cuts: Cuts, proximal: float) -> list[Map]:
    """The map that dilates space along the change of slope between two cuts, if there is one.

    This shortens steps across a kink or a narrow valley (Shor, "Minimization Methods for
    Non-Differentiable Functions", 1985). The factor is that which makes the proximal parameter
    the inverse of the curvature between the two cuts, within fixed limits.
    """
    change, step = cuts.slopes[-1] - cuts.slopes[0], cuts.x[-1] - cuts.x[0]
    square, curvature = float(change @ change), abs(float(np.einsum("i,i", change, step)))
    if not math.sqrt(square) > NEW_PIECE * np.linalg.norm(cuts.slopes[-1]):
        return []
    secant = math.sqrt(proximal * square / curvature) if curvature else math.inf
    factor = min(LEAST_DILATION * max(secant, 1.0), MOST_DILATION)
    direction = change / math.sqrt(square)
    return [(direction, (1 / factor - 1) * direction)]


def dilations(cuts: Cuts) -> tuple[list[Map], float]:
    """The dilation along many changes of slope at once, and a factor for the proximal parameter.

    With their directions as the rows of U, steps are multiplied by `(I + BOLDNESS U'U)^-POWER`.
    The factor restores most of the volume that this takes away.
    """
    changes = np.diff(cuts.slopes, axis=0)
    lengths = np.linalg.norm(changes, axis=1)
    directions = changes[lengths > 0] / lengths[lengths > 0, None]
    _, weights, axes = np.linalg.svd(directions, full_matrices=False)
    factors = (1 + BOLDNESS * weights**2) ** POWER
    maps = [(axis, (1 / factor - 1) * axis) for axis, factor in zip(axes, factors, strict=True)]
    return maps, math.exp(2 * RESTORED * np.log(factors).sum() / changes.shape[1])


def _add_outer(matrix: Array, column: Array, row: Array) -> None:
    """`matrix += outer(column, row)`, with no second matrix."""
    dgemm(1.0, row[:, None], column[None], 1.0, matrix.T, overwrite_c=True)
