"""The stages of a run under noise: a first radius, a quiet descent if it can be had, adapting."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.method import Bundling, VariableMetric
from zosmooth.defaults.exact.descent import MOST_VARIABLES
from zosmooth.defaults.noisy.adaptive import Adapting, adapt
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.defaults.noisy.search import first_radius
from zosmooth.rounds import draw_seeds
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.ends import measure
from zosmooth.state import State, Status

FAINT = 3e-5
"""Noise below this share of f's variation is ignored for as long as f keeps falling."""

PROGRESS, PATIENCE = 1000, 15
"""f keeps falling if it loses this many deviations within this many steps."""

REPEATS = 4
"""The calls that measure the noise at a point."""

_DETERMINISTIC: Scheme = VariableMetric()


@dataclass(frozen=True, kw_only=True)
class Quiet(State):
    """The deterministic default at work, and the ellipsoid to go on with when it stalls."""

    inner: State
    noise: float
    axes: Array
    reach: float
    mark: float = math.inf  # f when it last fell clearly
    idle: int = 0  # steps since then


@dataclass(frozen=True)
class AdaptiveSmoothing(Scheme):
    """Smoothing whose radius, metric, step and batch follow what is measured. A heuristic."""

    def describe(self) -> str:
        return "adaptive smoothing with averaging (automatic)"

    def start(self, x0: Array, task: Task) -> State:
        return State(x=x0)

    def step(self, state: State, task: Task) -> Rounds[State]:
        if isinstance(state, Adapting):
            return adapt(state, task)
        if not isinstance(state, Quiet):
            return _open(state.x, task, may_be_quiet=task.dim <= MOST_VARIABLES)
        # Adapting begins by giving up some accuracy, so it needs calls enough to regain it.
        stalled = state.idle > PATIENCE and task.calls_left > 60 * task.freedom
        if stalled or state.inner.status != Status.RUNNING:
            return _hand_over(state, task)
        return _descend(state, task)


def _open(x: Array, task: Task, *, may_be_quiet: bool) -> Rounds[State]:
    radius, reach, variation = yield from first_radius(x, task)
    if not reach:
        return State(x=x, status=Status.FLAT)
    shape = Ellipsoid.ball(radius, task.freedom)
    if may_be_quiet and task.noise < FAINT * variation and task.calls_left > 20 * REPEATS:
        # All minibatches may agree at x0 and nowhere else, so the noise is measured again nearby.
        offset = shape.carry(shape.directions.draw(task.rng, 1, task.freedom))[0]
        nearby = yield from measure(task.domain.project(x + task.domain.tangent(offset)), REPEATS)
        noise = float(np.fmax(nearby.deviation, task.noise))
        if noise < FAINT * variation:
            inner = _DETERMINISTIC.start(x, task)
            return Quiet(x=x, inner=inner, noise=noise, axes=shape.axes, reach=reach)
    return Adapting.at(x, shape.axes, reach)


def _descend(state: Quiet, task: Task) -> Rounds[State]:
    inner = yield from _with_one_sample(_DETERMINISTIC.step(state.inner, task), task)
    state = replace(state, x=inner.x, inner=inner, idle=state.idle + 1)
    if not isinstance(inner, Bundling) or inner.bundle.value >= state.mark - PROGRESS * state.noise:
        return state
    # The frame is as long as a step. Smoothing starts wider, to see past the nearest kinks.
    frame = 10 * inner.bundle.frame
    shape = Ellipsoid.ball(Ellipsoid(frame).radius, task.freedom)
    axes = frame @ task.domain.tangent(np.eye(task.freedom)).T if shape.dense else shape.axes
    reach = max(state.reach, shape.radius)
    return replace(state, axes=axes, reach=reach, mark=inner.bundle.value, idle=0)


def _hand_over(state: Quiet, task: Task) -> Rounds[State]:
    here = yield from measure(task.domain.project(state.x), REPEATS)
    if here.deviation > PROGRESS * state.noise:  # the noise has grown, so the frame means nothing
        return (yield from _open(here.x, task, may_be_quiet=False))
    if state.inner.status.success and not here.deviation:
        return State(x=state.x, status=state.inner.status)
    return Adapting.at(state.x, state.axes, state.reach)


def _with_one_sample(rounds: Rounds[State], task: Task) -> Rounds[State]:
    """Pass on the rounds of a step, with one seed for all their rows if f takes one."""
    if task.feedback != "stochastic":
        return (yield from rounds)
    seed = draw_seeds(task.rng, 1)
    try:
        round = next(rounds)
        while True:
            round = rounds.send((yield replace(round, seeds=seed.repeat(round.size))))
    except StopIteration as end:
        state: State = end.value
        return state
