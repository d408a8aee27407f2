"""What a first-order method is."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.domains import Geometry, Product
from zosmooth.state import State

S = TypeVar("S", bound=State)


@dataclass(frozen=True)
class Query:
    """A request for a gradient that says more than the point."""

    point: Array
    batch: int | None = None
    """A batch size of its own."""
    minus: Array | None = None
    """Subtract the gradient here, estimated from the same directions and seeds."""
    every_term: bool = False
    """Take a finite sum's terms in turn rather than at random."""
    known: Callable[[Array], Array] | None = None
    """A part of f, as a function of rows, that the method handles itself: leave it out."""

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


def check_method(method: object) -> None:
    if isinstance(method, type) or not isinstance(method, Method):
        raise TypeError(
            "method must be an object with start and step, such as zo.methods.Adam(lr=0.1), "
            f"not {method!r}"
        )


def maximised(geometry: Geometry) -> NDArray[np.bool_]:
    """Which variables of a saddle problem are y's. Their gradients arrive with the sign changed."""
    return np.repeat([False, True], cast(Product, geometry.domain).sizes)
