"""The paper's smoothing scheme: a first-order method fed with gradients of f's local average."""

from collections.abc import Generator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from zosmooth._checks import positive, whole
from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.domains.geometry import Choice, Geometry, geometry_for
from zosmooth.estimators import Probe, estimator_named
from zosmooth.methods.base import Method, Query
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class Footing(State):
    """The last point x at which a gradient could be estimated."""

    slope: float = 0.0  # the length of that gradient
    level: float = 0.0  # the mean of the values around x


@dataclass(frozen=True, kw_only=True)
class SmoothingState(State):
    inner: State
    center: Array
    footing: Footing
    steps: int = 0


@dataclass(frozen=True)
class Smoothing(Scheme):
    """Runs a first-order method on f averaged over a ball of radius `gamma`.

    The average is smooth even where f has kinks, lies within `gamma` times f's Lipschitz constant
    of a convex f, and has a gradient that one round of values estimates without bias.

    Args:
        method: one of `zo.methods`, or any object that follows `zo.methods.Method`.
        estimator: "central", "forward", "one-point", "l1-sphere", "central-coordinate" or
            "forward-coordinate".
        gamma: the smoothing radius.
        batch: the number of estimates that are averaged for each gradient.
        directions: "independent", or "orthogonal" for less variance in a batch.
        geometry: "euclidean", p in [1, 2] for a p-norm, or "entropy", which needs the simplex
            and starts from its centre.
        steps: stop after this many steps; by default only the budget ends the run.
        probe_outside: f may be called up to `gamma` outside the domain. Otherwise the method is
            kept `gamma` inside it; with a user's own set, the probes are projected instead.
    """

    method: Method
    _: KW_ONLY
    estimator: str = "central"
    gamma: float = 1e-4
    batch: int = 1
    directions: str = "independent"
    geometry: Choice = "euclidean"
    steps: int | None = None
    probe_outside: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.method, type) or not isinstance(self.method, Method):
            raise TypeError(
                "method must be an object with start and step, such as zo.methods.Adam(lr=0.1), "
                f"not {self.method!r}"
            )
        estimator_named(self.estimator, self.directions)
        positive("gamma", self.gamma)
        object.__setattr__(self, "batch", whole("batch", self.batch))
        if self.steps is not None:
            whole("steps", self.steps)

    def fitted(self, task: Task) -> Scheme:
        geometry_for(self.geometry, self._region(task), np.zeros(task.dim))
        return self

    def start(self, x0: Array, task: Task) -> SmoothingState:
        x = geometry_for(self.geometry, self._region(task), x0).origin(x0)
        footing = Footing(x=x, level=task.value)
        return SmoothingState(x=x, inner=self.method.start(x), center=x, footing=footing)

    def step(self, state: SmoothingState, task: Task) -> Rounds[SmoothingState]:
        geometry = geometry_for(self.geometry, self._region(task), state.center)
        inner, footing = yield from self._serve(state, geometry, task)
        steps = state.steps + 1
        status = Status.COMPLETED if steps == self.steps else inner.status
        return replace(state, x=inner.x, status=status, inner=inner, footing=footing, steps=steps)

    def _region(self, task: Task) -> Domain:
        """Where the method may go."""
        room = task.domain.inradius(task.dim)
        if self.probe_outside or not room:
            return task.domain
        if self.gamma > room:
            raise ValueError(
                f"gamma = {self.gamma:g} leaves no room in the domain: use at most {room:g}, "
                "or probe_outside=True if f is defined outside it"
            )
        return task.domain.inset(self.gamma, task.dim)

    def _serve(
        self, state: SmoothingState, geometry: Geometry, task: Task
    ) -> Rounds[tuple[State, Footing]]:
        """Take the method through one step, estimating each gradient that it asks for."""
        requests, footing = self.method.step(state.inner, geometry), state.footing
        if not isinstance(requests, Generator):
            raise TypeError("a method's step must yield the points at which it wants gradients")
        gradient: Any = None
        while True:
            try:
                query = Query.of(requests.send(gradient))
            except StopIteration as end:
                if not isinstance(end.value, State):
                    raise TypeError(
                        f"a method's step must return a zo.methods.State, not {end.value!r}"
                    ) from None
                return end.value, footing
            gradient, footing = yield from self._gradient(query, footing, task)

    def _gradient(
        self, query: Query, footing: Footing, task: Task
    ) -> Rounds[tuple[Array, Footing]]:
        estimator = estimator_named(self.estimator, self.directions)
        domain, dim = task.domain, task.freedom
        probe = Probe(
            estimator,
            query.point,
            self.gamma,
            estimator.count(query.batch or self.batch, dim),
            task.rng,
            dim=dim,
            embed=domain.tangent,
            share=estimator.count(1, dim) if task.feedback == "stochastic" else None,
        )
        if self.probe_outside:
            values = yield replace(probe.round, inside=False)
        else:
            values = yield probe.round.mapped(domain.project)
        estimate = probe.gradient(values, footing.level)
        if estimate is None:
            # f is undefined here: pretend that it rises with the distance from the last footing.
            away = query.point - footing.x
            return footing.slope * away / (float(np.linalg.norm(away)) or 1.0), footing
        slope, level = float(np.linalg.norm(estimate)), float(values[np.isfinite(values)].mean())
        gradient = domain.tangent(estimate)
        gradient[task.dim - task.maximised :] *= -1  # descending this ascends in y
        return gradient, Footing(x=query.point, slope=slope, level=level)
