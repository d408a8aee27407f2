"""What the layers of the default for noise have in common: each leaves most things to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Estimating, Rounds, Task
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class Wrapped(State):
    inner: State

    def holding(self, inner: State) -> Self:
        return replace(self, x=inner.x, status=inner.status, inner=inner)


@dataclass(frozen=True)
class Wrapping(Estimating):
    inner: Estimating

    def owner(self, state: Any) -> Estimating:
        """The scheme whose state this one holds."""
        return self.inner

    def describe(self) -> str:
        return self.inner.describe()

    def describe_run(self, state: Any) -> str:
        return self.owner(state).describe_run(state.inner)

    def calibration(self, state: Any) -> tuple[Array, Array] | None:
        return self.owner(state).calibration(state.inner)

    def minima(self, state: Any) -> tuple[Point, ...]:
        return self.owner(state).minima(state.inner)

    def estimate(self, state: Any, meaning: Meaning) -> Estimate:
        return self.owner(state).estimate(state.inner, meaning)

    def inside(self, state: Any, margins: Array, tried: Sequence[Estimate], task: Task) -> Array:
        return self.owner(state).inside(state.inner, margins, tried, task)

    def close(self, state: Any, x0: Array, task: Task) -> Rounds[Estimate]:
        return self.owner(state).close(state.inner, x0, task)
