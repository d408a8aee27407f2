"""The default for a deterministic f with too many variables for a dense metric."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.surface import SEARCH_POINTS, Surface, first_reach
from zosmooth.estimators import Estimator, Probe
from zosmooth.estimators.directions import Signs
from zosmooth.estimators.estimator import CENTRAL
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import State, Status

ESTIMATOR = Estimator(CENTRAL, Signs())
FIRST_STAGE, STAGE_GROWTH = 4, 1.15

PATIENCE = 12
"""Stages in a row that find nothing, each within a smaller radius, before the run ends."""


@dataclass(frozen=True, kw_only=True)
class AcceleratedState(State):
    """A stage that began at x, where f is `value`, and is `t` steps into AC-SA's y and z."""

    value: float
    radius: float
    length: float
    y: Array
    z: Array
    t: int = 0
    squares: float = 0.0  # the sum of t^2 |g|^2
    weight: float = 0.0  # of the distance to the domain: the first slope seen
    idle: int = 0


@dataclass(frozen=True)
class Accelerated(Scheme):
    """AC-SA with an adaptive step, restarted in ever longer stages. A heuristic.

    Within a stage of N steps and radius R, gradients g come from central differences along
    random signs at gamma = R / N, and the step is R / sqrt(sum of t^2 |g|^2). Between stages,
    a search along the stage's displacement picks the next start and the next R. The very first
    stage has a single step, and so finds the scale. Time and memory per call are linear in d.
    """

    def describe(self) -> str:
        return "restarted adaptive accelerated method (automatic)"

    def start(self, x0: Array, task: Task) -> AcceleratedState:
        radius = first_reach(x0, task) / 100
        return AcceleratedState(x=x0, value=task.value, radius=radius, length=1, y=x0, z=x0)

    def step(self, state: AcceleratedState, task: Task) -> Rounds[AcceleratedState]:
        surface, dim, t = Surface(task, state.weight), task.freedom, state.t + 1
        affordable = (task.calls_left - 2 * SEARCH_POINTS) // 2
        batch = min(dim // 4, 1024, max(affordable // 10, 8))  # a small budget still buys steps
        batch = max(min(max(batch, task.fill // 2), affordable), 1)
        alpha, gamma = 2 / (t + 1), state.radius / state.length
        middle = state.y + alpha * (state.z - state.y)
        probe = Probe(ESTIMATOR, middle, gamma, batch, task.rng, dim=dim, embed=task.domain.tangent)
        values = yield from surface.values(probe.round)
        g = probe.gradient(np.where(values < np.inf, values, np.nan))
        slope = 0.0 if g is None else float(np.linalg.norm(g))
        squares, z = state.squares + (t * slope) ** 2, state.z
        if g is not None and slope:
            z = z - state.radius * t / math.sqrt(squares) * task.domain.tangent(g)
        weight = state.weight or slope * math.sqrt(batch / (batch + dim))
        y = state.y + alpha * (z - state.y)
        state = replace(state, y=y, z=z, t=t, squares=squares, weight=weight)
        if g is None:  # f fails all around: go back, and look nearer
            return replace(state, y=state.x, z=state.x, t=0, radius=state.radius / 2)
        if t < state.length and batch < affordable:
            return state
        return (yield from _next_stage(state, task, task.calls_left - 2 * batch))


def _next_stage(state: AcceleratedState, task: Task, calls: int) -> Rounds[AcceleratedState]:
    move, t, value = state.y - state.x, 0.0, state.value
    if distance := float(np.linalg.norm(move)):
        ratio, shorter = (4, 3) if state.length == 1 else (2, 0)
        search = Surface(task, state.weight).search
        t, value = yield from search(state.x, value, move, calls, ratio=ratio, shorter=shorter)
    x = task.domain.project(state.x + t * move)
    radius, length = t * distance or state.radius / 4, max(STAGE_GROWTH * state.length, FIRST_STAGE)
    if not state.weight:  # f has shown no slope yet: look further
        radius, length = 30 * state.radius, 1
    idle = 0 if value < state.value - 1e-14 * abs(value) else state.idle + 1
    status = Status.RUNNING
    if idle >= PATIENCE or (t and t * distance < 1e-15 * np.abs(x).max()):
        status = Status.CONVERGED if state.weight else Status.FLAT
    return AcceleratedState(
        x=x,
        status=status,
        value=value,
        radius=radius,
        length=length,
        y=x,
        z=x,
        weight=state.weight,
        idle=idle,
    )
