"""Following a curved valley, by coordinates in which it is straight.

Along a curved kink, a straight step soon climbs the wall, and the cuts from behind are false: those
of the outer wall lie too low, and those of the inner wall too high. Both errors come from one
parabola, so the errors themselves tell it. It serves as the second-order correction does in
sequential quadratic programming, but costs no call.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.bundle import Bundle, Map
from zosmooth.models.cuts import Cuts

OFF_FLOOR, MISFIT = 0.3, 0.1
"""The noise in an error, as shares of its two points' height above x and of the error itself."""

RIDGE = 0.1
"""The weight of the prior that a valley bends by only a few steps within one step."""


class Bend(NamedTuple):
    """The straight step u stands for the step `u + curvature * (along @ u)^2 / 2`.

    The two vectors are orthogonal, so the change is undone by changing a sign.
    """

    along: Array
    curvature: Array

    def bent(self, steps: Array) -> Array:
        return steps + np.outer((steps @ self.along) ** 2 / 2, self.curvature)

    def straightened(self, cuts: Cuts) -> Cuts:
        distances = cuts.x @ self.along
        positions = cuts.x - np.outer(distances**2 / 2, self.curvature)
        slopes = cuts.slopes + np.outer(distances * (cuts.slopes @ self.curvature), self.along)
        return replace(cuts, x=positions, slopes=slopes)

    def turn(self, step: Array) -> Map:
        """The map that carries the frame round the bend, as x moves by `step`."""
        return (step @ self.along) * self.curvature, self.along


@np.errstate(all="ignore")  # a fit that overflows is not believed
def fitted_bend(bundle: Bundle, sizes: Array, noise: float) -> Bend | None:
    """The bend that best explains the cuts' errors at each other's points, if it lessens them.

    The valley runs the way that x has come, with the variables measured in `sizes`. `noise` is the
    least error that means anything.
    """
    cuts, value = bundle.cuts, bundle.value
    along = bundle.frame @ (cuts.x.sum(axis=0) @ bundle.frame / sizes**2)
    along /= np.linalg.norm(along)

    # Row j has the errors of cut j, at x and at each cut's point. The bend adds to each one
    # `squares * (slope j @ curvature)`, and should leave nothing.
    heights, errors = np.append(0.0, cuts.values - value), cuts.errors(value)[:, None]
    errors = (errors + heights - np.pad(cuts.slopes @ cuts.x.T, ((0, 0), (1, 0)))) / noise
    distances = np.append(0.0, cuts.x @ along)
    squares = (distances - distances[1:, None]) ** 2 / 2
    off_floor = OFF_FLOOR * (heights + heights[1:, None]) / noise
    variances = 1 + off_floor**2 + (MISFIT * errors) ** 2
    weights = np.sqrt((squares**2 / variances).sum(axis=1))
    across = (cuts.slopes - np.outer(cuts.slopes @ along, along)) / noise
    targets = np.nan_to_num(-(squares * errors / variances).sum(axis=1) / weights)
    curvature = _ridge_regression(weights[:, None] * across, targets)

    bend = Bend(along, curvature - (curvature @ along) * along)
    before, after = (np.minimum(c.errors(value), 0).sum() for c in (cuts, bend.straightened(cuts)))
    return bend if after > before else None


def _ridge_regression(rows: Array, targets: Array) -> Array:
    """By the smaller of the two systems of normal equations; NaN if that is singular."""
    tall = len(rows) > rows.shape[1]
    gram = rows.T @ rows if tall else rows @ rows.T
    gram.flat[:: len(gram) + 1] += RIDGE
    try:
        solution: Any = np.linalg.solve(gram, targets @ rows if tall else targets)
    except np.linalg.LinAlgError:
        return np.full(rows.shape[1], np.nan)
    return solution if tall else solution @ rows
