"""When a bundle method has ended, and whether it has reached a minimum."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import FINEST_MOVE
from zosmooth.schemes.base import DEFAULT_TOL, Task
from zosmooth.state import State, Status
from zosmooth.strategies.descent import accuracy

WINDOW, SHORTEST_WINDOW = 0.2, 4
"""Progress is judged over this share of the steps so far, so that a slow descent gets more time."""

CLOSING_IN = 0.5
"""A null step that cuts the predicted decrease to this share is progress, and costs no patience."""

FORGETTING = 0.1
"""Roughness seen before a serious step counts this much after it, unless the step gained only in
f's last digits, which is what rounding gives by chance."""


@dataclass(frozen=True, kw_only=True)
class Progress(State):
    """Of a descent from x: f before each step of the window, and its largest relative move."""

    values: Array
    moves: Array
    predicted_decrease: float  # of the last step
    variation: float  # of f over the survey, which stands in for the gain if x was already good
    steps: int = 0
    null_steps: int = 0
    idle_steps: int = 0
    roughness: float = 0.0

    @staticmethod
    def at(x: Array, predicted_decrease: float, variation: float) -> "Progress":
        none = np.empty(0)
        return Progress(
            x=x, values=none, moves=none, predicted_decrease=predicted_decrease, variation=variation
        )

    def after(
        self, value: float, new_value: float, predicted: float, move: float, roughness: float
    ) -> "Progress":
        window, serious = max(SHORTEST_WINDOW, int(WINDOW * (self.steps + 1))), new_value < value
        idle = predicted > CLOSING_IN * self.predicted_decrease
        gained = value - new_value > DEFAULT_TOL * abs(value)
        return replace(
            self,
            predicted_decrease=predicted,
            idle_steps=0 if serious else self.idle_steps + idle,
            values=np.append(self.values, value)[-window:],
            moves=np.append(self.moves, move)[-window:],
            steps=self.steps + 1,
            null_steps=0 if serious else self.null_steps + 1,
            roughness=max(roughness, self.roughness * (FORGETTING if gained else 1.0)),
        )

    def verdict(
        self, value: float, predicted: float, move: float, task: Task, patience: int
    ) -> Status:
        """Whether to go on to a step of this predicted decrease and relative length.

        A minimum of 0 cannot be found to any relative accuracy. So the descent also ends once f
        is below `tol` times the gain so far, and x has stopped moving.
        """
        gain = max(task.value - value, self.variation)
        wanted = accuracy(value, value + gain, task.tol)
        recent = predicted + (self.values[0] - value if self.steps >= SHORTEST_WINDOW else math.inf)
        still = self.moves.sum() + move <= max(task.tol, FINEST_MOVE)
        if still and abs(value) <= task.tol * (task.value - value):
            wanted = task.tol * gain
        if recent <= wanted or move < np.finfo(float).eps:
            return Status.CONVERGED if self.roughness <= wanted else Status.STALLED
        return Status.STALLED if self.idle_steps > patience else Status.RUNNING
