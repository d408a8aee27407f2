"""The exact penalty function by which a step is judged, in the units that the slopes show."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import ROUNDING
from zosmooth.schemes.base import Task

FEASIBLE, ROUGHLY_FEASIBLE = 1e-10, 1e-4
"""A limit holds if it is out by the first share of the output's change over the variables' sizes.
An equation is also allowed its roughness, up to the second share."""

MARGIN = 0.01
"""Steps aim this share of the tolerance inside an inequality, and its roughness more."""

SAFETY = 2.0
"""A violation weighs this many times its multiplier. Any factor above 1 makes the penalty exact."""

PENALTY, MOST_PENALTY = 1e4, 1e12
"""The penalty parameter is the most that a violation may weigh against the value. It begins at the
first. A descent that ends infeasible goes on with the first times more, up to the second."""

LEAST_WEIGHT = 0.3
"""In units of the value's variation: even a limit that seemed far off must count."""

FLATTEST = 1e-3
"""At a smooth minimum the slopes vanish, and this share of the gain so far stands in for them."""


class Scales(NamedTuple):
    """How much the value and each limited number vary, and what follows from that."""

    variation: float
    units: Array
    tolerances: Array
    margins: Array
    least: Array
    most: Array
    """The range of each limit's weight."""

    @staticmethod
    def of(
        row: Array,
        slopes: Array,
        roughness: Array,
        gain: float,
        penalty: float,
        task: Task,
    ) -> "Scales":
        """A violation of one unit weighs at most `penalty` times the value's variation."""
        meaning, norms = task.meaning, np.linalg.norm(slopes, axis=1)
        changes = meaning.values(np.array([row + norms, row - norms])) - meaning.values(row)
        variation = max(float(np.abs(changes).sum()), FLATTEST * gain) or 1.0

        row, norms, roughness = (each[meaning.limited] for each in (row, norms, roughness))
        distances = np.minimum(np.abs(row - meaning.low), np.abs(row - meaning.high))
        units = norms + np.where(distances < np.inf, distances, 0)
        units[units == 0] = 1.0
        tolerances = FEASIBLE * norms + ROUNDING * np.abs(row)
        margins = MARGIN * tolerances + roughness
        tolerances += (meaning.low == meaning.high) * np.minimum(
            roughness, ROUGHLY_FEASIBLE * norms
        )
        most = penalty * variation / units
        # An output with no slope, such as a yes or no, gives no way back: it must not be broken.
        least = np.where(norms > 0, LEAST_WEIGHT * variation / units, most)
        return Scales(variation, units, tolerances, margins, least, most)

    def weights(self, old: Array, multipliers: Array) -> Array:
        """One that is higher than needed falls only halfway, as in Powell's SQP method (1978)."""
        needed = SAFETY * np.abs(multipliers)
        return np.maximum(needed, (old + needed) / 2).clip(self.least, self.most)


def merit(x: Array, row: Array, weights: Array, task: Task) -> float:
    """The value plus the weighted violations. A composite's term is taken from x, not the model."""
    meaning, row = task.meaning, row.copy()
    if task.penalty:
        row[-1] = task.penalty.values(x)
    return float(meaning.merits(weights, row))
