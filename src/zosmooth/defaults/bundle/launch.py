"""How the variable-metric method begins, and begins again."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.bundle.bundle import Bundle
from zosmooth.defaults.bundle.differences import COARSEST, FINEST, read
from zosmooth.defaults.bundle.fence import fenced
from zosmooth.defaults.surface import SEARCH_POINTS, Surface, first_reach
from zosmooth.estimators.directions import Frames
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class Launch(State):
    """At x, with no model yet. Steps may be about `reach` long."""

    value: float
    reach: float
    radius: float  # of the differences, in steps
    extent: Array  # the largest size that each variable has had, which sets its precision
    restart: bool = False
    relative: bool = False  # each variable's steps are in proportion to its extent
    rounded: bool = False  # a probe at a restart has had exactly the value of x

    @staticmethod
    def first(x0: Array, task: Task) -> "Launch":
        """If the variables' sizes lie far apart, they are taken to be in different units."""
        extent = np.abs(x0)
        relative = bool(extent.max() > 1e5 * extent.min() > 0) and not task.domain.bounds()
        reach = 0.3 * float(extent.max()) if relative else first_reach(x0, task)
        radius = FINEST / 100
        return Launch(
            x=x0, value=task.value, reach=reach, radius=radius, extent=extent, relative=relative
        )

    def again(self, x: Array, value: float, extent: Array, task: Task) -> "Launch":
        """The restart from where this launch has led; the end, if a restart led nowhere.

        Restarts take turns at measuring the variables alike and relative to their sizes, so that
        no variable is missed for being in other units.
        """
        moved = np.abs(x - self.x)
        gained = value < self.value - 1e-11 * abs(value) and (moved > 1e-11 * extent).any()
        relative = not self.relative and extent.any() and task.freedom == task.dim
        reach = extent.max() if relative else max(float(np.linalg.norm(moved)), self.reach)
        return Launch(
            x=x,
            value=value,
            reach=float(reach) / 100,
            relative=bool(relative),
            radius=10 * FINEST,
            extent=extent,
            restart=True,
            rounded=self.rounded,
            status=Status.CONVERGED if self.restart and not gained else Status.RUNNING,
        )


@dataclass(frozen=True, kw_only=True)
class Descent(State):
    """Under way, with a model."""

    launch: Launch
    bundle: Bundle
    weight: float  # of the distance to the domain
    radius: float
    extent: Array
    idle: int = 0  # steps since f last fell


def launch(state: Launch, task: Task) -> Rounds[Launch | Descent]:
    """Take a gradient in a random frame, and search along it for the length of a step."""
    x, dim, calls = state.x, task.freedom, task.calls_left
    count = min(dim, max(calls - 2 - SEARCH_POINTS, calls // 2, 1))  # fewer, on a tiny budget
    frame = state.reach * task.domain.tangent(Frames().draw(task.rng, count, dim))
    if state.relative:
        frame *= np.where(state.extent > 0, state.extent / state.extent.max(), 1.0)
    centre, _ = fenced(x, np.zeros((1, count)), frame, task, centres=1, radius=state.radius)
    radii = np.full(count, state.radius)
    reading = yield from read(Surface(task), centre, 1, frame, radii, check=count == dim)
    slopes = np.where(np.isfinite(reading.slopes), reading.slopes, 0.0)
    slope = float(np.linalg.norm(slopes))
    if state.restart and (reading.slopes == 0).any():
        state = replace(state, rounded=True)
    if not slope and state.radius > 1e3:
        return replace(state, status=Status.CONVERGED if state.restart else Status.FLAT)
    if not slope or (reading.blurred() and 30 * state.radius < COARSEST):
        return replace(state, radius=30 * state.radius)

    surface = Surface(task, 0.0 if task.domain.bounds() else slope / state.reach)
    down, calls = -slopes / slope, calls - count - 1 - (count == dim)
    shorter = 0 if state.restart else 4
    t, value = yield from surface.search(x, state.value, down[0] @ frame, calls, shorter=shorter)
    (found,), (step,) = fenced(x, t * down, frame, task)
    if count < dim:
        return replace(
            state, x=task.domain.project(found), value=value, reach=state.reach * (t or 1)
        )

    unit = max(min(t, float(np.linalg.norm(step))) / 2 or 1 / 16, state.radius / COARSEST)
    planes = unit * slopes[: int(t > 0)]  # if it led nowhere, x is a kink and this is no gradient
    bundle = Bundle(
        x=x,
        value=state.value,
        frame=unit * frame,
        slopes=planes,
        depths=np.zeros(len(planes)),
        weights=np.ones(len(planes)),
        gain=1 / (unit * slope),
    )
    return Descent(
        x=found,
        launch=state,
        bundle=bundle.moved(found, value, step / unit, math.inf),
        weight=surface.weight,
        radius=FINEST if state.radius < FINEST else max(state.radius / unit, FINEST),
        extent=state.extent,
    )
