"""The default for a deterministic f with too many variables for a dense metric."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.descent import ROUNDING, Descent, accuracy
from zosmooth.defaults.exact.surface import SEARCH_POINTS, Surface
from zosmooth.estimators import Estimator, Probe
from zosmooth.estimators.directions import Signs
from zosmooth.estimators.estimator import CENTRAL
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import Status

ESTIMATOR = Estimator(CENTRAL, Signs())

FIRST_RADIUS = 0.003
"""As a share of the length of x0, or of 1. The first search then corrects it."""

FIRST_STAGE, STAGE_GROWTH = 4, 1.15
"""A stage's steps. They grow slowly, since a short stage is the quicker to find its radius."""

BATCH_SHARE, LARGEST_BATCH = 4, 1024
"""A gradient takes a direction for so many variables, up to a number that keeps steps coming."""

FEWEST_STEPS, SMALLEST_BATCH = 10, 8
"""A small budget still buys this many steps, of at least so many directions."""

SHRINK, WIDEN = 4, 30
"""The radius's change after a stage that gained nothing, and while f has shown no slope at all."""

PATIENCE = 12
"""Stages in a row that find nothing, each within a smaller radius, before the run ends."""


@dataclass(frozen=True, kw_only=True)
class AcceleratedState(Descent):
    """A stage that began at x, where f is `value`, and is `t` steps into AC-SA's y and z."""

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
        length = min(max(float(np.linalg.norm(x0)), 1.0), task.domain.diameter(task.dim))
        radius, sizes = FIRST_RADIUS * length, np.ones(task.freedom)
        return AcceleratedState(
            x=x0, value=task.value, sizes=sizes, radius=radius, length=1, y=x0, z=x0
        )

    def step(self, state: AcceleratedState, task: Task) -> Rounds[AcceleratedState]:
        surface, dim, t = Surface(task, state.weight), task.freedom, state.t + 1
        affordable = (task.calls_left - 2 * SEARCH_POINTS) // 2
        batch = min(
            dim // BATCH_SHARE, LARGEST_BATCH, max(affordable // FEWEST_STEPS, SMALLEST_BATCH)
        )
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
    radius, length = (
        t * distance or state.radius / SHRINK,
        max(STAGE_GROWTH * state.length, FIRST_STAGE),
    )
    if not state.weight:  # f has shown no slope yet: look further
        radius, length = WIDEN * state.radius, 1
    idle = 0 if value < state.value - accuracy(value, task) else state.idle + 1
    status = Status.RUNNING
    if idle >= PATIENCE or (t and t * distance < ROUNDING * np.abs(x).max()):
        status = Status.CONVERGED
    return AcceleratedState(
        x=x,
        status=status,
        value=value,
        sizes=state.sizes,
        radius=radius,
        length=length,
        y=x,
        z=x,
        weight=state.weight,
        idle=idle,
    )
