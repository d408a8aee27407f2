"""The paper's smoothing scheme: a first-order method fed with gradients of f's local average."""

from collections.abc import Generator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from zosmooth._checks import positive, whole
from zosmooth._types import Array
from zosmooth.domains import Domain, Product
from zosmooth.domains.geometry import Choice, Euclidean, Geometry, Proximal, geometry_for
from zosmooth.domains.product import blocks_of
from zosmooth.estimators import estimator_named
from zosmooth.methods.base import Method, Query, check_method
from zosmooth.methods.needs import Need, Part, layers, name_of
from zosmooth.methods.settings import check_complete
from zosmooth.schemes import readings
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.suitability import check_needs
from zosmooth.state import State, Status

WIDEST = 5 * 10**7
"""The most directions in a round. Points are made in slices, but all the values are kept."""


@dataclass(frozen=True, kw_only=True)
class LastGradient(State):
    """The last point x at which a gradient could be estimated."""

    slope: float = 0.0  # the length of that gradient
    level: float = 0.0  # the mean of the values around x


@dataclass(frozen=True, kw_only=True)
class SmoothingState(State):
    inner: State
    center: Array
    last: LastGradient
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
        gamma: the smoothing radius. For a saddle problem, a pair smooths each player over a ball
            of its own, for twice the calls.
        batch: the number of estimates that are averaged for each gradient.
        directions: "independent", or "orthogonal" for less variance in a batch.
        geometry: "euclidean", p in [1, 2] for a p-norm, or "entropy", which needs the simplex
            and starts from its centre. For a saddle problem, a pair gives each player its own.
        steps: stop after this many steps; by default only the budget ends the run.
        probe_outside: f may be called up to `gamma` outside the domain. Otherwise the method is
            kept `gamma` inside it; with a user's own set, the probes are projected instead.
    """

    method: Method
    _: KW_ONLY
    estimator: str = "central"
    gamma: float | tuple[float, ...] = 1e-4
    batch: int = 1
    directions: str = "independent"
    geometry: Choice = "euclidean"
    steps: int | None = None
    probe_outside: bool = False

    def __post_init__(self) -> None:
        check_method(self.method)
        check_complete(self.method)
        estimator_named(self.estimator, self.directions)
        for name in ("gamma", "geometry"):
            if isinstance(getattr(self, name), list):
                object.__setattr__(self, name, tuple(getattr(self, name)))
        radii = self.gamma
        for gamma in radii if isinstance(radii, tuple) and len(radii) == 2 else [radii]:
            positive("gamma", gamma)
        object.__setattr__(self, "batch", whole("batch", self.batch))
        if self.steps is not None:
            whole("steps", self.steps)

    def fitted(self, task: Task) -> Scheme:
        check_width(self.batch)
        if isinstance(self.gamma, tuple):
            check_needs([Part("A pair of radii", (Need.SADDLE,))], task)
        parts = layers(self.method)
        if task.penalty:
            parts.append(Part("A composite's term", (Need.EUCLIDEAN, Need.SEPARABLE)))
        check_needs(parts, task, self.geometry_at(np.zeros(task.dim), task))
        return self

    def describe(self) -> str:
        geometry = "" if self.geometry == "euclidean" else f", geometry {self.geometry}"
        return f"{name_of(self.method)} on {self.estimator} estimates{geometry}"

    def geometry_at(self, center: Array, task: Task) -> Geometry:
        """The geometry in which the method steps, if it starts at `center`."""
        geometry = geometry_for(self.geometry, self._region(task), center)
        if task.penalty and isinstance(geometry, Euclidean):
            return Proximal(geometry.domain, task.penalty)
        return geometry

    def start(self, x0: Array, task: Task) -> SmoothingState:
        x = self.geometry_at(x0, task).origin(x0)
        level = task.value - (float(task.penalty.values(x0)) if task.penalty else 0.0)
        last = LastGradient(x=x, level=level)
        return SmoothingState(x=x, inner=self.method.start(x), center=x, last=last)

    def step(self, state: SmoothingState, task: Task) -> Rounds[SmoothingState]:
        geometry = self.geometry_at(state.center, task)
        inner, last = yield from self._serve(state, geometry, task)
        steps = state.steps + 1
        status = Status.COMPLETED if steps == self.steps else inner.status
        return replace(state, x=inner.x, status=status, inner=inner, last=last, steps=steps)

    def _region(self, task: Task) -> Domain:
        """Where the method may go."""
        if self.probe_outside:
            return task.domain
        if not isinstance(self.gamma, tuple):
            return _inset(task.domain, task.dim, self.gamma)
        sets, sizes = zip(*blocks_of(task.domain, task.dim), strict=True)
        return Product(tuple(map(_inset, sets, sizes, self.gamma)), sizes)

    def _serve(
        self, state: SmoothingState, geometry: Geometry, task: Task
    ) -> Rounds[tuple[State, LastGradient]]:
        """Take the method through one step, estimating each gradient that it asks for."""
        requests, last = self.method.step(state.inner, geometry), state.last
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
                return end.value, last
            gradient, last = yield from self._gradient(query, last, task)

    def _gradient(
        self, query: Query, last: LastGradient, task: Task
    ) -> Rounds[tuple[Array, LastGradient]]:
        reading = self._reading(query, task)
        if self.probe_outside:
            round = replace(reading.round, inside=False)
        else:
            round = reading.round.mapped(task.domain.project)
        values = yield round
        if known := task.penalty.values if task.penalty else query.known:
            values = values - round.values_of(known)
        gradient = reading.gradient(values, last.level)
        if gradient is None:
            # f is undefined here: pretend that it rises with the distance from the last such point.
            away = query.point - last.x
            return last.slope * away / (float(np.linalg.norm(away)) or 1.0), last
        slope, level = float(np.linalg.norm(gradient)), float(values[np.isfinite(values)].mean())
        gradient[task.dim - task.maximised :] *= -1  # descending this ascends in y
        return gradient, LastGradient(x=query.point, slope=slope, level=level)

    def _reading(self, query: Query, task: Task) -> readings.Reading:
        estimator = estimator_named(self.estimator, self.directions)
        batch = query.batch or self.batch

        def read(x: Array, task: Task) -> readings.Reading:
            if isinstance(self.gamma, tuple):
                return readings.by_block(estimator, self.gamma, batch, x, task)
            return readings.joint(estimator, self.gamma, batch, x, task)

        if query.minus is not None:
            return readings.difference(read, query.point, query.minus, task)
        reading = read(query.point, task)
        return readings.over_every_term(reading, task) if query.every_term else reading


def check_width(directions: int) -> None:
    if directions > WIDEST:
        raise ValueError(
            f"a round of {directions:,} directions is too large to hold: the most is {WIDEST:,}"
        )


def _inset(domain: Domain, dim: int, gamma: float) -> Domain:
    room = domain.inradius(dim)
    if room and gamma > room:
        raise ValueError(
            f"gamma = {gamma:g} leaves no room in the domain: use at most {room:g}, "
            "or probe_outside=True if f is defined outside it"
        )
    return domain.inset(gamma, dim) if room else domain
