"""The default for saddle points: optimistic gradient steps in stages that find their own scale."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.domains.product import blocks_of, split
from zosmooth.models.constants import WIDE_PROBE, WIDENING
from zosmooth.models.players import DIRECTIONS, Survey, survey
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import State, Status

BLIND_ROUNDS = 8
"""The search ends when so many wide rounds in a row see only one value."""

FIRST_SWEEPS = 4
"""The passes over a player's directions that the first stage makes."""

FAILING = 0.6
"""A player retreats when this share of its recent differences has failed."""

CLIFF = 4
"""A slope that is this many times the steepest so far is taken for a jump in f."""

STILL, LEVEL = 1e-7, 1e-3
"""A stage has settled if its move is the first share of the whole way, and its mean gradient the
second share of the steepest."""

BOLDER = 1.5
"""Each restart raises the step size by this factor, or more."""


@dataclass(frozen=True, kw_only=True)
class Stage(State):
    """A run of steps from `anchor`. Their mean is `x`."""

    anchor: Array
    reach: Array  # as it was at the anchor
    length: float
    steps: int = 0
    earlier: int = 0  # the steps of which the anchor is the mean
    confirming: bool = False  # the stage before it did not move


@dataclass(frozen=True, kw_only=True)
class OptimisticState(State):
    origin: Array
    stage: Stage
    z: Array
    hint: Array
    memory: Array  # the guess at this f's gradient: the hint, unless f is one node's share
    reach: Array  # this and the next three have an entry for each player
    error_norm: Array
    steepest: Array
    failing: Array  # the share of recent differences that failed
    nit: int = 0
    blind: int = 0


@dataclass(frozen=True)
class Optimistic(Scheme):
    """Optimistic gradient steps (Popov 1980), restarted from their mean. A heuristic.

    Each player has a `reach`, which is both its smoothing radius and the distance that it expects
    to move. With G the gradient whose y part has its sign changed, and the last G as a hint,

        w = project(z - lr hint)
        error_norm^2 += |G(w) - hint|^2,    lr = reach / error_norm
        z = project(z - lr G(w))

    So lr settles near 1 / L if f is smooth, and falls as 1 / sqrt(t) with kinks or noise (Bach and
    Levy 2019). A stage ends with a restart from the mean of its w and a reach of twice the distance
    that this mean moved. While the reach keeps changing, stages stay short, which finds any scale
    and can converge linearly; when it stalls, they double in length, which averages noise away.
    """

    def describe(self) -> str:
        return "optimistic gradient steps, restarted from their mean (automatic)"

    def start(self, x0: Array, task: Task) -> OptimisticState:
        reach = _first_reach(x0, task)
        length = FIRST_SWEEPS * max(max(_sizes(task)) / DIRECTIONS, 1.0)
        return OptimisticState(
            x=x0,
            origin=x0,
            stage=Stage(x=x0, anchor=x0, reach=reach, length=length),
            z=x0,
            hint=np.zeros_like(x0),
            memory=np.zeros_like(x0),
            reach=reach,
            error_norm=np.zeros_like(reach),
            steepest=np.zeros_like(reach),
            failing=np.zeros_like(reach),
        )

    def step(self, state: OptimisticState, task: Task) -> Rounds[OptimisticState]:
        w, seen = yield from self.look(state, task)
        state = self.move(state, w, seen, seen.update, task)
        if state.status == Status.FLAT:  # so far one player moved at a time: x y is flat that way
            offsets = _spread(state.reach, task) * task.rng.standard_normal((4, task.dim))
            values = yield Round.of(task.domain.project(state.x + offsets))
            if np.fmax.reduce(values) > np.fmin.reduce(values):
                return replace(state, status=Status.CONVERGED)
        return state

    def look(self, state: OptimisticState, task: Task) -> Rounds[tuple[Array, Survey]]:
        """The first half of a step: go ahead to w, and survey f there."""
        w, radii = _descended(state, state.hint, task), state.reach
        if task.feedback == "noisy":  # the error of a difference grows as its radius shrinks
            radii = np.sqrt(radii * np.maximum(radii, _lengths(state.x - state.origin, task)))
        return w, (yield from survey(w, state.memory, radii, task))

    def move(
        self, state: OptimisticState, w: Array, seen: Survey, own_update: Array, task: Task
    ) -> OptimisticState:
        """The second half. On a network, `seen` is the mean over the nodes."""
        gradient, unmoved = state.hint + seen.innovation, state
        hint, memory = state.hint + seen.update, state.memory + own_update
        state = replace(state, hint=hint, memory=memory, failing=(state.failing + seen.failed) / 2)
        if (state.failing > FAILING).any():
            return _retreated(state, state.failing > FAILING, task)
        blind = (seen.value_range == 0) & (seen.failed == 0)
        if blind.all():
            return _widened(state, w, task)
        if blind.any():  # rounding may hide one player's slope
            wider = np.minimum(WIDENING * state.reach, _first_reach(state.origin, task))
            state = replace(state, reach=np.maximum(state.reach, wider * blind))
        innovation = _lengths(seen.innovation, task)
        if state.nit == 1:
            return _shortened(replace(unmoved, nit=2), innovation, task)
        error_norm = np.hypot(state.error_norm, innovation)
        state = replace(state, error_norm=error_norm, nit=state.nit + 1, blind=0)
        return _advanced(state, w, gradient, task)


def _advanced(state: OptimisticState, w: Array, gradient: Array, task: Task) -> OptimisticState:
    stage, steps = state.stage, state.stage.steps + 1
    stage = replace(stage, x=stage.x + (w - stage.x) / steps, steps=steps)
    moved = _lengths(stage.x - stage.anchor, task)
    cliff = np.where(state.steepest > 0, CLIFF * state.steepest, np.inf)
    state = replace(
        state,
        x=stage.anchor + (stage.x - stage.anchor) * steps / (steps + stage.earlier),
        stage=stage,
        z=_descended(state, gradient, task),
        reach=np.clip(moved, state.reach, 2 * state.reach),
        steepest=np.clip(_lengths(gradient, task), state.steepest, cliff),
    )
    return state if steps < stage.length else _restarted(state, moved, task)


def _widened(state: OptimisticState, w: Array, task: Task) -> OptimisticState:
    """f had one value all around w. If it has had a slope, look no wider than the way here."""
    sloped, reach = state.steepest.any(), WIDENING * state.reach
    if sloped:
        widest = _first_reach(state.origin, task) + _lengths(w - state.origin, task)
        if (reach < widest).any():
            return replace(state, reach=np.clip(widest, state.reach, reach))
    if state.blind == BLIND_ROUNDS:
        return replace(state, x=w, status=Status.CONVERGED if sloped else Status.FLAT)
    return replace(state, reach=state.reach if sloped else reach, blind=state.blind + 1)


def _retreated(state: OptimisticState, who: NDArray[np.bool_], task: Task) -> OptimisticState:
    """These players keep failing: they go back, look less far, and drop the hint that led here."""
    kept = ~np.repeat(who, _sizes(task))
    return replace(
        state,
        z=np.where(kept, state.z, (state.z + state.x) / 2),
        hint=kept * state.hint,
        memory=kept * state.memory,
        reach=np.where(who, state.reach / 2, state.reach),
    )


def _shortened(state: OptimisticState, innovation: Array, task: Task) -> OptimisticState:
    """Take back the first step as far as it changed the gradient by more than twice its length."""
    overshot = (innovation > 2 * state.error_norm) & (state.error_norm > 0)
    ratio = np.divide(
        2 * state.error_norm, innovation, out=np.ones_like(innovation), where=overshot
    )
    z = state.origin + _spread(ratio, task) * (state.z - state.origin)
    return replace(state, z=z, reach=np.maximum(ratio * state.reach, _resolution(z, task)))


def _restarted(state: OptimisticState, moved: Array, task: Task) -> OptimisticState:
    stage, mean, resolution = state.stage, state.stage.x, _resolution(state.stage.x, task)
    # A short move shows nothing if lr is small too, so the mean gradient must also have vanished.
    still = moved <= STILL * _lengths(mean - state.origin, task) + resolution
    level = moved * state.error_norm <= LEVEL * state.steepest * state.reach * stage.steps
    settled = task.feedback == "exact" and bool((still & level).all())
    if settled and stage.confirming:  # at a smaller radius, so smoothing is not what holds it
        return replace(state, x=mean, status=Status.CONVERGED)
    reach = np.maximum(np.maximum(2 * moved, state.reach / WIDENING), resolution)
    stalled = float(np.exp(-2 * np.abs(np.log(reach / stage.reach)).mean()))
    length = stage.length * (1 + stalled)
    return replace(
        state,
        stage=Stage(
            x=mean, anchor=mean, reach=reach, length=length, earlier=stage.steps, confirming=settled
        ),
        z=mean,
        reach=reach,
        error_norm=state.error_norm * np.minimum(reach / state.reach, 1) / BOLDER,
    )


def _descended(state: OptimisticState, gradient: Array, task: Task) -> Array:
    error_norm = _spread(state.error_norm, task)
    direction = np.divide(gradient, error_norm, out=np.zeros(task.dim), where=error_norm > 0)
    return task.domain.project(state.z - _spread(state.reach, task) * direction)


def _first_reach(x0: Array, task: Task) -> Array:
    diameters = [domain.diameter(size) or 1.0 for domain, size in blocks_of(task.domain, task.dim)]
    return WIDE_PROBE * np.minimum(np.maximum(_lengths(x0, task), 1.0), diameters)


def _resolution(z: Array, task: Task) -> Array:
    """Each player's least reach, below which rounding would swamp its probes."""
    return 1e-12 * _lengths(z, task) + 1e-18


def _lengths(v: Array, task: Task) -> Array:
    """The norm of each player's part."""
    return np.array([np.linalg.norm(part) for part in split(v, _sizes(task))])


def _spread(numbers: Array, task: Task) -> Array:
    """Each player's number, for every one of its variables."""
    return numbers.repeat(_sizes(task))


def _sizes(task: Task) -> list[int]:
    return [size for _, size in blocks_of(task.domain, task.dim)]
