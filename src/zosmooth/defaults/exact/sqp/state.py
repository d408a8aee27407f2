"""What the method keeps between steps."""

from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.sqp.knowledge import Knowledge

FIRST_RADIUS = 1.0
"""Of the trust region, in the variables' sizes."""

PRESSURE, MOST_PRESSURE = 1e4, 1e12
"""The most that a violation weighs, against the value. A descent that ends infeasible goes on
under the first times more, up to the second."""

SUSPICION = 2
"""After so many failed steps in a row, the next looks for roughness and kinks."""


@dataclass(frozen=True, kw_only=True)
class Modelling(Descent):
    """A descent that has a model. It began where the value was `first`."""

    known: Knowledge
    first: float
    multipliers: Array
    weights: Array  # of the limits in the merit
    spacing: float  # of differences, as the roughness calls for
    smoothing: float = 0.0  # a wider one, once there has been a sign of ripples
    radius: float = FIRST_RADIUS
    pressure: float = PRESSURE
    stale: bool = False  # the next trial needs differences
    failures: int = 0  # steps in a row that did not move x
    setbacks: int = 0  # poor steps, less one for each good one since

    @property
    def suspicious(self) -> bool:
        return self.failures >= SUSPICION
