"""What the user has asked to have measured at the answer, and the calls that it takes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.analysis import measuring
from zosmooth.analysis.scatter import has_errors
from zosmooth.analysis.uncertainty import Uncertainty
from zosmooth.calls.goal import Goal
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.objectives import FiniteSum, Objective
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.steps.neighbours import legal

KINDS = {True: "scatter", "absolute": "absolute", "likelihood": "likelihood"}

REPEATS = 4
"""The calls at each point of an effect, if f is random. They show the noise there."""


@dataclass(frozen=True)
class Request:
    uncertainty: str = ""
    effects: bool = False

    def __bool__(self) -> bool:
        return bool(self.uncertainty or self.effects)

    @staticmethod
    def of(uncertainty: Any, effects: bool, goal: Goal, objective: Objective | None) -> "Request":
        if not uncertainty:
            return Request("", bool(effects))
        if not isinstance(uncertainty, str | bool) or uncertainty not in KINDS:
            raise ValueError(
                f'uncertainty must be True, "absolute" or "likelihood", not {uncertainty!r}'
            )
        if reason := _why_no_errors(KINDS[uncertainty], goal, objective):
            raise ValueError(f"uncertainty cannot be measured: {reason}")
        return Request(KINDS[uncertainty], bool(effects))

    def calls(self, task: Task, feedback: str) -> int:
        """The most that it takes."""
        if not self:
            return 0
        errors = measuring.calls(task.real_freedom, self.uncertainty) if self.uncertainty else 0
        return errors + self.effects * 2 * task.freedom * (1 if feedback == "exact" else REPEATS)

    def rounds(
        self, x: Array, converged: bool, goal: Goal, task: Task
    ) -> Rounds[Uncertainty | None]:
        """No call of these may become the answer, or they would be about another point."""
        if self.effects and task.freedom == task.dim:
            yield replace(Round.of(_one_at_a_time(x, goal.start, task)), inside=False)
        if not self.uncertainty:
            return None
        return (yield from measuring.measured(x, self.uncertainty, converged, goal, task))


def _one_at_a_time(x: Array, x0: Array, task: Task) -> Array:
    """Each variable moves both ways by a tenth of its size, or by one step."""
    sizes = np.maximum(task.sizes, np.abs(x - x0))
    lengths = WIDE_PROBE * np.where(sizes > 0, sizes, np.maximum(np.abs(x), 1.0))
    if lattice := task.lattice:
        single = lattice.unordered | (task.feedback == "exact")  # noise would hide one step
        lengths = np.where(lattice.discrete & single, 0, lengths).clip(lattice.cells)
    points = legal(x + np.vstack([np.diag(lengths), -np.diag(lengths)]), task)
    points = points[(points != x).sum(axis=1) == 1]
    return points.repeat(1 if task.feedback == "exact" else REPEATS, axis=0)


def _why_no_errors(kind: str, goal: Goal, objective: Objective | None) -> str:
    loss = goal.reader.loss
    if objective and objective.penalty:
        return "a composite's term biases the fit. Return a prior as more terms instead"
    if isinstance(objective, FiniteSum):
        return "a minibatch does not show the errors of a fit to all the data"
    if kind == "likelihood":
        return 'with a loss, give uncertainty=True or "absolute"' * bool(loss)
    if not loss:
        return (
            "it needs the residuals of a fit, with a loss. If f is minus a log-likelihood, give "
            'uncertainty="likelihood"'
        )
    if not has_errors(loss):
        return "errors mean nothing for this loss. They do for squares, l1, Huber and Quantile"
    return ""
