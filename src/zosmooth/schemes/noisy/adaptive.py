"""Smoothing whose radius, metric, step and batch follow what the probes measure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.noisy.ellipsoid import DENSE_LIMIT, Ellipsoid
from zosmooth.schemes.noisy.pairs import Pairs, Reading, median, size_for
from zosmooth.schemes.noisy.search import first_radius
from zosmooth.schemes.noisy.signals import Levels, Signals, digest, forgetting
from zosmooth.state import State, Status

FEWEST_ROUNDS = 30
"""However small the budget, batches leave room for about this many rounds."""


@dataclass(frozen=True, kw_only=True)
class AdaptiveState(State):
    """`x` is the average of the iterates."""

    iterate: Array
    last_step: Array  # in units of the axes
    axes: Array | None = None  # None until the first radius is found
    reach: float = 0.0  # the longest that an axis may grow merely because f is flat along it
    ceiling: float = 0.0  # probes that rise higher than this have gone too far
    levels: tuple[float, ...] = ()
    gain: float = 1.0  # the share of the Newton step that is taken
    trend: float = 0.0  # the running mean of the descent along the last step
    age: float = 1.0  # about how many whole gradients were taken at the present radius
    zoom: float = 0.0  # the logarithm of the radius's change since the age was last cut
    spent: int = 0


@dataclass(frozen=True)
class AdaptiveSmoothing(Scheme):
    """Damped Newton steps on f smoothed over an ellipsoid, and their average. A heuristic.

    Each round evaluates mirrored pairs on the ellipsoid. The difference across a pair is a slope,
    and the pair's rise above the centre is a curvature. The slopes give the step; the ellipsoid is
    reshaped until every direction rises alike, and resized until the rise just stands out of the
    noise. Once its size settles, the run ages: rates fall, batches grow and the average lengthens.
    """

    def describe(self) -> str:
        return "adaptive smoothing with averaging, for noise (a heuristic)"

    def start(self, x0: Array, task: Task) -> AdaptiveState:
        return AdaptiveState(x=x0, iterate=x0, last_step=np.zeros(task.freedom))

    def step(self, state: AdaptiveState, task: Task) -> Rounds[AdaptiveState]:
        if state.axes is None:
            radius, reach, spent = yield from first_radius(state.x, task)
            axes = Ellipsoid.ball(radius, task.freedom).axes
            status = Status.RUNNING if reach else Status.FLAT
            return replace(state, axes=axes, reach=reach, spent=spent, status=status)

        shape, budget = Ellipsoid(state.axes), state.spent + task.calls_left
        share, key = min(task.freedom, DENSE_LIMIT), int(task.rng.integers(2**63))
        size = size_for(_batch(state.age, share, budget, task.freedom), share, task)
        pairs = Pairs(state.iterate, shape, state.last_step, size=size, share=share, key=key)
        reading = yield from pairs.read(task)

        height = median(np.abs(reading.value.slopes) + reading.value.rises)
        centre = median(reading.value.centres)
        ceiling = max(state.ceiling or 10 * height, task.value - centre)
        state = replace(state, ceiling=ceiling, spent=state.spent + pairs.calls)
        if height > ceiling > 0 or _lost(reading):
            return _retreat(state, shape, task)

        signals = digest(reading, Levels(*state.levels), state.age, shape.radius)
        state = _advance(state, shape, pairs, signals, budget, task)
        if 0 < signals.levels.slope < 1e-14 * abs(centre) + 1e-30 * ceiling:  # mere rounding
            state = replace(state, status=Status.CONVERGED)
        return _average(state, pairs.count / task.freedom)


def _batch(age: float, share: int, budget: int, dim: int) -> int:
    """Whole gradients, of at least four directions and more with age, if the budget allows."""
    count = dim * math.ceil(4 / dim) * (1 + int(age / 50))
    count = max(1, min(count, budget // (2 * FEWEST_ROUNDS), math.isqrt(budget)))
    return count if count < share else count - count % share


def _advance(
    state: AdaptiveState, shape: Ellipsoid, pairs: Pairs, signals: Signals, budget: int, task: Task
) -> AdaptiveState:
    """Take the step, then reshape and resize the ellipsoid."""
    levels, unit, target, slopes, bends, descent = signals
    rate, frames = state.age**-0.25, pairs.count / task.freedom
    repeats = max(1.0, frames)
    descent = descent if state.last_step.any() else 0.0
    trend = state.trend + forgetting(state.age) * (descent - state.trend)

    # Bends count in units of their own spread, and for little when that is mostly noise.
    learning = 0.18 * rate / math.sqrt(repeats)
    spread = max(levels.spread, 1.6 * levels.noise, target / 10)
    stretch = -learning * (bends / spread).clip(-2.5, 2.5)
    gradient, strain = np.zeros(task.freedom), np.zeros_like(shape.axes)
    for rows, directions in pairs.directions():
        gradient += slopes[rows] @ directions / repeats
        strain += shape.strain(directions, stretch[rows])

    # Noise makes every step look a little too long, so the gain drifts up against that.
    curvature = 2 * max(levels.rise, target)
    trusted = rate * curvature * repeats / (unit * math.sqrt(pairs.count))
    gain = min(state.gain * math.exp(0.4 * rate * (descent + 0.15)), trusted, 1.5)
    step = -gain / curvature * gradient
    iterate = state.iterate + task.domain.tangent(shape.carry(step))

    reach = state.reach
    if trend > 0.5 and levels.rise < 2 * unit:  # a long way still to go
        zoom = trend - 0.5
        reach = min(max(reach, 4 * shape.radius), task.domain.diameter(task.dim) / 2)
    elif levels.rise < target:
        zoom = 0.3 * rate * math.sqrt(min(frames, 1.0)) * min(1.0, 1 - levels.rise / target)
    else:
        # Shrinking faster than the shape is learnt would strand the iterate on a ridge.
        # The second term sees to it that the target is nonetheless reached within the budget.
        zoom = -0.8 * learning * pairs.count * shape.agility * (levels.rise - target) / spread
        zoom -= 4 * pairs.calls / budget * math.log(levels.rise / target)
    zoom = min(max(zoom, -0.7), 0.7, max(0.0, math.log(reach / shape.radius)))
    factor = math.exp(zoom)
    shape = Ellipsoid(factor * shape.strained(strain).axes).within(reach)
    return replace(
        state,
        iterate=_near_domain(iterate, 1.5 * shape.radius, task),
        last_step=step / factor,
        axes=shape.axes,
        reach=reach,
        levels=tuple(levels.zoomed(factor)),
        gain=gain,
        trend=trend,
        zoom=state.zoom + zoom,
    )


def _average(state: AdaptiveState, frames: float) -> AdaptiveState:
    """Average with weights that grow as age squared, mostly forgetting other radii."""
    age, zoom, progress = state.age, state.zoom, min(frames, 1.0)
    if abs(zoom) > 0.5:
        age, zoom = max(1.0, 0.4 * age), 0.0
    age += progress
    x = state.x + 3 / (age + 2) * math.sqrt(progress) * (state.iterate - state.x)
    return replace(state, x=x, age=age, zoom=zoom)


def _lost(reading: Reading) -> bool:
    """Whether no pair at all has both its values."""
    return bool(np.isnan(reading.value.slopes).all() and np.isnan(reading.value.noise).all())


def _retreat(state: AdaptiveState, shape: Ellipsoid, task: Task) -> AdaptiveState:
    """Take back most of the last step, and halve the radius."""
    return replace(
        state,
        iterate=state.iterate - task.domain.tangent(shape.carry(0.75 * state.last_step)),
        last_step=state.last_step / 2,
        axes=shape.axes / 2,
        ceiling=1.5 * state.ceiling,  # in case it is the noise that has grown
        levels=tuple(Levels(*state.levels).zoomed(0.5)),
        trend=0.0,
    )


def _near_domain(x: Array, distance: float, task: Task) -> Array:
    """x, drawn to within `distance` of the domain so that probes still reach into it."""
    inside = task.domain.project(x)
    excess = float(np.linalg.norm(x - inside))
    return x if excess <= distance else inside + distance / excess * (x - inside)
