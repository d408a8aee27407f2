"""What the methods of descent have in common: their state, and the accuracy that they aim at."""

from dataclasses import dataclass, field

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import ROUNDING
from zosmooth.schemes.base import Scheme, Task
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class Descent(State):
    """A descent that has reached x, where f is `value`. `sizes` has an entry for each axis.

    It ends as CONVERGED if its own evidence is that x is a minimum, and as STALLED if it merely
    gains nothing more. Neither is the run's verdict.
    """

    value: float
    sizes: Array
    steps: Array | None = None  # a row for each axis of a metric that is already known
    calibration: tuple[Array, Array] | None = None  # the units and tolerances of any limits
    weights: Array = field(
        default_factory=lambda: np.empty(0)
    )  # and their weights in the merit function


class DescentMethod(Scheme):
    """A local method for a deterministic f. It can begin from any plain `Descent`."""

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def suits(self, task: Task) -> bool:
        """In a chain of fallbacks: whether to begin with this method."""
        return True

    def handed_over(self, state: Descent, task: Task) -> Descent | None:
        """In a chain of fallbacks: where the next method begins, if it should take over now."""
        return None


def accuracy(value: float, first: float, tol: float) -> float:
    """A change in f that is too small to matter, where f has fallen from `first` to `value`.

    `tol` is relative both to f and to the gain so far. The first alone would be lax if f has a
    large constant in it, and the second after a very poor start.
    """
    return max(tol * min(abs(value), first - value), ROUNDING * abs(value))
