"""Restarts: the reduction that turns strong convexity into a faster rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.methods.needs import Need
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.smoothing import Smoothing, SmoothingState
from zosmooth.schemes.suitability import check_needs
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class RestartsState(State):
    inner: SmoothingState
    stage: int = 0


@dataclass(frozen=True)
class Restarts(Scheme):
    """Runs each of `stages` from the answer of the one before, with its geometry centred there.

    If f is strongly convex, a small error means a short distance to the solution, so each stage
    can aim at a fraction of the last one's error for little more work. `zo.plan(mu=...)` chooses
    the stages, for minimisation and for saddle points. Every stage but the last needs `steps`.
    """

    stages: Sequence[Smoothing]
    needs = (Need.RECENTRING,)

    def __post_init__(self) -> None:
        stages = tuple(self.stages) if isinstance(self.stages, Sequence) else ()
        if not stages or not all(isinstance(stage, Smoothing) for stage in stages):
            raise TypeError(f"stages must be a list of zo.Smoothing, not {self.stages!r}")
        if any(stage.steps is None for stage in stages[:-1]):
            raise ValueError("every stage but the last needs steps=, or it would never end")
        object.__setattr__(self, "stages", stages)

    def fitted(self, task: Task) -> Scheme:
        for stage in self.stages:
            stage.fitted(task)
            check_needs([self], task, stage.geometry_at(np.zeros(task.dim), task))
        return self

    def describe(self) -> str:
        names = dict.fromkeys(stage.describe() for stage in self.stages)
        return f"{' then '.join(names)}, restarted in {len(self.stages)} stages"

    def start(self, x0: Array, task: Task) -> RestartsState:
        inner = self.stages[0].start(x0, task)
        return RestartsState(x=inner.x, inner=inner)

    def step(self, state: RestartsState, task: Task) -> Rounds[RestartsState]:
        stage = state.stage
        inner = yield from self.stages[stage].step(state.inner, task)
        if inner.status == Status.COMPLETED and stage + 1 < len(self.stages):
            stage += 1
            inner = self.stages[stage].start(inner.x, task)
        return RestartsState(x=inner.x, status=inner.status, inner=inner, stage=stage)
