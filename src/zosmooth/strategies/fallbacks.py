"""The chain of fallbacks, in which one method of descent takes over where another gives up."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import MOST_FOR_MATRIX
from zosmooth.outputs.meaning import INFEASIBLE
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task, reduced
from zosmooth.state import HUGE_POINT, Status
from zosmooth.strategies.bundle.method import ProximalBundle
from zosmooth.strategies.checked import Checked
from zosmooth.strategies.descent import Descent, DescentMethod
from zosmooth.strategies.limited import LimitedMemory
from zosmooth.strategies.sqp.method import SQP

MOST_FOR_DENSE = 64
"""Above this, a descent begins with a limited metric. No size is a break-even: at any of them, that
saves calls if the variables act separately, and wastes a few dozen gradients if they do not."""


def deterministic(task: Task) -> Checked:
    """The local default for a deterministic f of real variables."""
    if task.structured and task.dim <= MOST_FOR_MATRIX:
        return Checked(Chain((SQP(), BundleOnMerit(), SQP())))
    if task.dim > MOST_FOR_DENSE:
        return Checked(Chain((LimitedMemory(), ProximalBundle())))
    return Checked(ProximalBundle())


@dataclass(frozen=True, kw_only=True)
class Chained(Descent):
    """`leg` is the descent of the method at the place `link`. x is the best point of any leg."""

    leg: Descent
    link: int
    converged: bool = False  # whether an earlier leg did


@dataclass(frozen=True)
class Chain(DescentMethod):
    """Begins with the first method that suits. Each one says when the next should take over."""

    methods: tuple[DescentMethod, ...]

    def describe(self) -> str:
        return self.methods[0].describe()

    @property
    def takes_rows(self) -> bool:
        return self.methods[0].takes_rows

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        if not isinstance(state, Chained):
            link = next(place for place, each in enumerate(self.methods) if each.suits(task))
            state = Chained(**vars(state), leg=state, link=link)
        method = self.methods[state.link]
        leg = cast(Descent, (yield from method.step(state.leg, task)))
        sizes = state.sizes if state.link and state.sizes.all() else leg.sizes
        state = replace(
            state, leg=leg, sizes=sizes, calibration=leg.calibration or state.calibration
        )
        if not state.link or leg.value < state.value:
            state = replace(state, x=leg.x, value=leg.value)
        converged = state.converged or leg.status == Status.CONVERGED
        if state.link + 1 < len(self.methods) and (begun := method.handed_over(leg, task)):
            return replace(state, leg=begun, link=state.link + 1, converged=converged)
        ended = leg.status != Status.RUNNING
        return replace(state, status=Status.CONVERGED if ended and converged else leg.status)


@dataclass(frozen=True, kw_only=True)
class OnMerit(Descent):
    """`value` is the score of x, while `inner` and `first`, the value at x0, are in merits."""

    inner: Descent
    first: float


@dataclass(frozen=True)
class BundleOnMerit(DescentMethod):
    """For outputs that are too rough for SQP's model: the bundle method on its merit function.

    This meets a limit only to its own accuracy, so it hands over if it ends beyond one.
    """

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        merits = partial(task.meaning.merits, state.weights)
        if not isinstance(state, OnMerit):
            rows = np.concatenate([(yield Round.of(state.x[None])), [cast(Array, task.row)]])
            value, first = merits(rows).tolist()
            return OnMerit(
                **vars(state), inner=replace(state, value=value), first=max(first, value)
            )
        rounds = ProximalBundle().step(state.inner, replace(task, value=state.first))
        inner = yield from reduced(rounds, merits)
        if inner.value == state.inner.value and inner.status == Status.RUNNING:
            return replace(state, inner=inner)
        x = task.domain.project(inner.x)
        (score,) = task.meaning.scores((yield Round.of(x[None])))  # the table has this call
        status = Status.STALLED if _lost(x) else inner.status
        return replace(
            state, x=x, value=float(score), sizes=inner.sizes, inner=inner, status=status
        )

    def handed_over(self, state: Descent, task: Task) -> Descent | None:
        if state.status == Status.RUNNING or not state.value >= INFEASIBLE or _lost(state.x):
            return None
        return Descent(x=state.x, value=state.value, sizes=state.sizes)


def _lost(x: Array) -> bool:
    """The merit may have no minimum beyond the limits."""
    return bool(np.abs(x).max() >= HUGE_POINT)
