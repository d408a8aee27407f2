"""The cutting-plane model of f, in coordinates that adapt to its shape."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm

from zosmooth._types import Array, IntArray
from zosmooth.state import State

CUTS_PER_VARIABLE, SPARE_CUTS, MOST_CUTS = 2, 8, 600
"""The bundle's room. A vertex takes d + 1 cuts, a bend some history, and the subproblem time."""

LEAST_DILATION, MOST_DILATION = 1.4, 3.0
"""The least is also the boldness of every dilation. Shor advises 2 to 3 at a kink."""

NEW_PIECE = 1e-3
"""A slope that changes by less than this share shows only the error of its differences."""

ROUNDS_KEPT = 2
"""The bundle has room for the extra cuts of so many wide rounds too."""


class Cuts(NamedTuple):
    """Tangent planes of f, a row each: `values + slopes @ (s - positions)` at the step s."""

    positions: Array
    values: Array
    slopes: Array

    def errors(self, value: float) -> Array:
        """The linearisation errors at s = 0, where f is `value`. A convex f has none below 0."""
        return value - self.values + np.einsum("ij,ij->i", self.slopes, self.positions)


@dataclass(frozen=True, kw_only=True)
class Bundle(State):
    """The cuts around x, oldest first, in the coordinates s of the point `x + s @ frame`.

    The rows of `frame` are about one step long, and are the metric. `proximal` is the proximal
    parameter, which turns a slope into a step. `multipliers` are those of the cuts in the last
    subproblem, and `bound_multipliers` those of the upper and then the lower bounds.
    """

    value: float
    frame: Array
    positions: Array
    values: Array
    slopes: Array
    proximal: float
    multipliers: Array
    bound_multipliers: Array

    @property
    def cuts(self) -> Cuts:
        return Cuts(self.positions, self.values, self.slopes)

    def with_cuts(self, new: Cuts, keep: int = MOST_CUTS) -> "Bundle":
        """Add cuts, and keep at most `keep` of the old ones: the latest, if one comes at a time.

        Many would sweep out those that hold the model up. So then the active ones are kept, and
        those with the least errors.
        """
        extra = ROUNDS_KEPT * (len(new.values) - 1)
        keep = min(keep, CUTS_PER_VARIABLE * len(self.frame) + SPARE_CUTS - 1 + extra)
        kept: slice | IntArray = slice(max(len(self.values) - keep, 0), None)
        if extra:
            errors = np.abs(self.cuts.errors(self.value)) * (self.multipliers == 0)
            kept = np.sort(np.argsort(errors, kind="stable")[:keep])
        positions, values, slopes = (
            np.concatenate([old[kept], added]) for old, added in zip(self.cuts, new, strict=True)
        )
        multipliers = np.concatenate([self.multipliers[kept], np.zeros(len(new.values))])
        return replace(
            self, positions=positions, values=values, slopes=slopes, multipliers=multipliers
        )

    def moved(self, x: Array, value: float, step: Array) -> "Bundle":
        """The same cuts, seen from x, which is `step` away."""
        return replace(self, x=x, value=value, positions=self.positions - step)

    def in_new_frame(self, unit: float, maps: list[tuple[Array, Array]]) -> "Bundle":
        """The same cuts, with a step s now standing for the old `unit * s`, and then mapped.

        Under the map (a, b), s stands for what was `s + a * (b @ s)`. The scaling leaves the next
        proposal as it is, and the maps change the metric.
        """
        frame, slopes = (np.multiply(each, unit, order="C") for each in (self.frame, self.slopes))
        positions = np.divide(self.positions, unit, order="C")
        for a, b in maps:
            _add_outer(frame, b, a @ frame)
            _add_outer(slopes, slopes @ a, b)
            _add_outer(positions, positions @ b / -(1 + a @ b), a)
        proximal = self.proximal / unit**2
        return replace(self, frame=frame, slopes=slopes, positions=positions, proximal=proximal)

    def confined(self, sizes: Array) -> "Bundle":
        """Shorten axes that outgrow the variables' sizes, as those along which f is level do."""
        relative = self.frame / sizes
        if np.vdot(relative, relative) <= len(relative):
            return self
        axes, lengths, _ = np.linalg.svd(relative, full_matrices=False)
        excess = np.maximum(4 * lengths, 1.0)  # to a quarter, so that this is seldom needed
        shrink, stretch = (axes / excess) @ axes.T, (axes * excess) @ axes.T
        frame, slopes = shrink @ self.frame, self.slopes @ shrink
        return replace(self, frame=frame, slopes=slopes, positions=self.positions @ stretch)


def dilation(cuts: Cuts, proximal: float) -> list[tuple[Array, Array]]:
    """The map that dilates space along the change of slope between two cuts, if there is one.

    This shortens steps across a kink or a narrow valley (Shor, "Minimization Methods for
    Non-Differentiable Functions", 1985). The factor is that which makes the proximal parameter
    the inverse of the curvature between the two cuts, within fixed limits.
    """
    change, step = cuts.slopes[-1] - cuts.slopes[0], cuts.positions[-1] - cuts.positions[0]
    square, curvature = float(change @ change), abs(float(np.einsum("i,i", change, step)))
    if not math.sqrt(square) > NEW_PIECE * np.linalg.norm(cuts.slopes[-1]):
        return []
    secant = math.sqrt(proximal * square / curvature) if curvature else math.inf
    factor = min(LEAST_DILATION * max(secant, 1.0), MOST_DILATION)
    direction = change / math.sqrt(square)
    return [(direction, (1 / factor - 1) * direction)]


def _add_outer(matrix: Array, column: Array, row: Array) -> None:
    """`matrix += outer(column, row)`, with no second matrix."""
    dgemm(1.0, row[:, None], column[None], 1.0, matrix.T, overwrite_c=True)
