"""When a descent has ended, and whether it has earned belief."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.descent import FINEST_MOVE, accuracy
from zosmooth.schemes.base import DEFAULT_TOL, Task
from zosmooth.state import State, Status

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

        No relative accuracy can be had in an f that falls to 0. So it is also enough that f is
        that small beside the gain, and that x is known to the same accuracy.
        """
        gain = max(task.value - value, self.variation)
        wanted = accuracy(value, replace(task, value=value + gain))
        recent = predicted + (self.values[0] - value if self.steps >= SHORTEST_WINDOW else math.inf)
        if abs(value) <= task.tol * (task.value - value) and self.moves.sum() + move <= max(
            task.tol, FINEST_MOVE
        ):
            wanted = task.tol * gain
        if recent <= wanted or move < np.finfo(float).eps:
            return Status.CONVERGED if self.roughness <= wanted else Status.STALLED
        return Status.STALLED if self.idle_steps > patience else Status.RUNNING
