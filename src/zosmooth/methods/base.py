"""What a first-order method is."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.state import State

S = TypeVar("S", bound=State)


@dataclass(frozen=True)
class Query:
    """A request for a gradient that says more than the point: here, a batch size of its own."""

    point: Array
    batch: int | None = None

    @staticmethod
    def of(request: "Array | Query") -> "Query":
        return request if isinstance(request, Query) else Query(request)


Step = Generator[Array | Query, Array, S]
"""One step of a method: it yields points, is sent their gradients, and returns its new state."""


@runtime_checkable
class Method(Protocol):
    """A first-order method. It sees gradients and a geometry, never f.

    The object holds only settings. What changes lives in a `State`, whose `x` is the answer.
    Projected gradient descent, complete:

        class Descent:
            def start(self, x0):
                return State(x=x0)

            def step(self, state, geometry):
                gradient = yield state.x
                return State(x=geometry.mirror(state.x, gradient, 0.01))
    """

    def start(self, x0: Array) -> State:
        """The state before the first step."""

    def step(self, state: Any, geometry: Geometry) -> Step[State]:
        """Yield each point at which a gradient is needed, then return the next state."""
