"""Where the outputs are too rough for their model, the scalar default takes over from it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.method import VariableMetric
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.sqp.method import Sequential
from zosmooth.defaults.exact.sqp.state import Modelling
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, reduced
from zosmooth.state import HUGE_POINT, Status

_SQP, _BUNDLE = Sequential(), VariableMetric()


@dataclass(frozen=True, kw_only=True)
class Relaying(Descent):
    """`leg` is the descent under way. x is its point at first, and later the best of the legs'."""

    leg: Descent
    weights: Array | None = None  # of the limits in the bundle's merit, while it runs
    first: float = np.inf  # that merit where the run began
    verdict: Status = Status.RUNNING  # the bundle's


@dataclass(frozen=True)
class Relay(Scheme):
    """SQP on the outputs; if that stalls, the bundle method on its merit. A heuristic.

    The bundle method meets a limit only to its own accuracy. If it ends beyond one, SQP runs again.
    """

    def describe(self) -> str:
        return _SQP.describe()

    @property
    def takes_rows(self) -> bool:
        return True

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        if not isinstance(state, Relaying):
            state = Relaying(**vars(state), leg=state)
            too_few_calls = task.calls_left < task.freedom + 2  # for a Jacobian and a step
            if too_few_calls and not len(task.meaning.low):
                return (yield from _handed_over(state, np.empty(0), task))
        if state.weights is None:
            return (yield from _sqp_step(state, task))
        return (yield from _bundle_step(state, state.weights, task))


def _sqp_step(state: Relaying, task: Task) -> Rounds[Relaying]:
    leg, is_first = (yield from _SQP.step(state.leg, task)), state.verdict == Status.RUNNING
    state = replace(state, leg=leg, sizes=leg.sizes, calibration=leg.calibration)
    if is_first or leg.value < state.value:
        state = replace(state, x=leg.x, value=leg.value)
    if leg.status == Status.RUNNING:
        return state
    if is_first and leg.status == Status.STALLED and isinstance(leg, Modelling):
        return (yield from _handed_over(state, 2 * leg.weights, task))
    return replace(state, status=leg.status if is_first else state.verdict)


def _handed_over(state: Relaying, weights: Array, task: Task) -> Rounds[Relaying]:
    rows = np.concatenate([(yield Round.of(state.x[None])), [cast(Array, task.row)]])
    value, first = task.meaning.merits(weights, rows).tolist()
    leg = Descent(x=state.x, value=value, sizes=state.sizes)
    return replace(state, leg=leg, weights=weights, first=max(first, value))


def _bundle_step(state: Relaying, weights: Array, task: Task) -> Rounds[Relaying]:
    rounds = _BUNDLE.step(state.leg, replace(task, value=state.first))
    leg = yield from reduced(rounds, partial(task.meaning.merits, weights))
    moved, state = leg.value != state.leg.value, replace(state, leg=leg)
    if not moved and leg.status == Status.RUNNING:
        return state
    x = task.domain.project(leg.x)
    (row,) = yield Round.of(x[None])  # which the run remembers
    score = float(task.meaning.scores(row))
    if score < state.value:
        state = replace(state, x=x, value=score)
    if np.abs(x).max() >= HUGE_POINT:  # the merit may have no minimum beyond the limits
        return replace(state, status=Status.STALLED)
    if leg.status == Status.RUNNING or not task.meaning.broken(row).any():
        return replace(state, status=leg.status)
    again = Descent(x=x, value=score, sizes=leg.sizes)
    return replace(state, leg=again, weights=None, verdict=leg.status)
