"""What the methods of descent have in common: their state, and the accuracy that they aim at."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Task
from zosmooth.state import State

MOST_VARIABLES = 2000
"""For a descent with a dense metric, which at this size takes 32 MB."""

ROUNDING = 8 * float(np.finfo(float).eps)
"""The relative error of a value that was computed with care. No tolerance is finer."""

FINEST_MOVE = 1e-6
"""The share of the variables' sizes that changes a smooth f, at its minimum, by the default tol."""


@dataclass(frozen=True, kw_only=True)
class Descent(State):
    """A descent that has reached x, where f is `value`. `sizes` has an entry for each axis.

    It ends as CONVERGED if its own evidence is that x is a minimum, and as STALLED if it merely
    gains nothing more. Neither is the run's verdict.
    """

    value: float
    sizes: Array
    calibration: tuple[Array, Array] | None = None  # the units and tolerances of any limits


def accuracy(value: float, task: Task) -> float:
    """A change in f that is too small to matter, where f is `value`.

    `tol` is relative both to f and to the gain so far. The first alone would be lax if f has a
    large constant in it, and the second after a very poor start.
    """
    return max(task.tol * min(abs(value), task.value - value), ROUNDING * abs(value))
