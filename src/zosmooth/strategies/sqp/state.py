"""What the method keeps between steps."""

from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.models.constants import SUSPICION
from zosmooth.models.outputs.model import OutputModel
from zosmooth.steps.merit import PENALTY
from zosmooth.strategies.descent import Descent


@dataclass(frozen=True, kw_only=True)
class SQPState(Descent):
    """A descent that has a model. It began where the value was `first`."""

    model: OutputModel
    first: float
    multipliers: Array
    spacing: float  # of differences, as the roughness calls for
    smoothing: float = 0.0  # a wider one, once there has been a sign of ripples
    radius: float = 1.0  # of the trust region, in the variables' sizes
    penalty_parameter: float = PENALTY
    stale: bool = False  # the next trial needs differences
    failures: int = 0  # steps in a row that did not move x
    setbacks: int = 0  # poor steps, less one for each good one since

    @property
    def suspicious(self) -> bool:
        return self.failures >= SUSPICION
