"""Limited memory for as long as that gains fast, and then a dense metric if the budget has room."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.method import VariableMetric
from zosmooth.defaults.exact.descent import MOST_VARIABLES, Descent
from zosmooth.defaults.exact.limited.method import LimitedMemory, Limiting
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import Status

WINDOW, SLOW = 15, 0.3
"""The gain has slowed when so many steps bring this share of what all before did, or more."""

STEPS_IN_A_SIZE = 30
"""The dense method starts with sizes of so many of the last steps, so its survey spans three."""

WIDE = 3
"""Rounds with room for so many gradients go to the dense method at once, which can use them."""

_LIMITED, _DENSE = LimitedMemory(), VariableMetric()


@dataclass(frozen=True, kw_only=True)
class Handing(Descent):
    """`leg` is the descent under way, and `values` are those after its latest steps."""

    leg: Descent
    values: Array
    dense: bool


@dataclass(frozen=True)
class Handover(Scheme):
    """The limited metric learns each variable's scale in a few steps, but no more than that.

    A dense one learns any shape, in some d steps. So it takes over only if so many are left.
    """

    def describe(self) -> str:
        return "limited-memory bundle method, then a dense one if that pays (automatic)"

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        fits = task.dim <= MOST_VARIABLES
        if not isinstance(state, Handing):
            dense = fits and task.fill >= WIDE * task.dim
            state = Handing(**vars(state), leg=state, values=np.empty(0), dense=dense)
        leg = yield from (_DENSE if state.dense else _LIMITED).step(state.leg, task)
        values = np.append(state.values, leg.value)[-2 * WINDOW - 1 :]
        sizes = state.sizes if state.dense and state.sizes.all() else leg.sizes
        state = replace(state, x=leg.x, value=leg.value, sizes=sizes, leg=leg, values=values)
        if isinstance(leg, Limiting) and fits and task.calls_left > task.dim**2:
            gains = -np.diff(values[::WINDOW])
            if leg.status == Status.STALLED or (len(gains) == 2 and gains[1] > SLOW * gains[0]):
                sizes = np.sqrt(leg.metric.x) * np.minimum(leg.sizes, STEPS_IN_A_SIZE * leg.move)
                begun = Descent(x=leg.x, value=leg.value, sizes=sizes)
                return replace(state, leg=begun, dense=True)
        return replace(state, status=leg.status)
