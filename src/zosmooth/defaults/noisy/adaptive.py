"""Damped Newton steps on f smoothed over an ellipsoid, and their average.

Each round evaluates mirrored pairs on the ellipsoid. The difference across a pair is a slope, and
the pair's rise above the centre is a curvature. The slopes give the step; the ellipsoid is
reshaped until every direction rises alike, and resized until the rise just stands out of the
noise. Once its size settles, the run ages: rates fall, batches grow and the average lengthens.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.noisy.ellipsoid import DENSE_LIMIT, Ellipsoid
from zosmooth.defaults.noisy.pairs import Pairs, median, size_for
from zosmooth.defaults.noisy.signals import Levels, Signals, digest
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import State, Status

FEWEST_ROUNDS = 30
"""However small the budget, batches leave room for about this many rounds."""

LEARNING, MOMENTUM = 0.15, 0.5
"""How fast the shape is learnt, and how much of a step carries over. Both fade with age."""

PERSISTENT = 0.5
"""With a trend above this, the minimum is still many radii away."""

LONGEST_ZOOM = 0.7
"""The most by which one round changes the logarithm of the radius."""


@dataclass(frozen=True, kw_only=True)
class Adapting(State):
    """`x` is the average of the iterates."""

    iterate: Array
    last_step: Array  # in units of the axes
    axes: Array
    reach: float  # the longest that an axis may grow merely because f is flat along it
    ceiling: float = 0.0  # probes that rise higher than this have gone too far
    levels: tuple[float, ...] = ()
    gain: float = 1.0  # the share of the Newton step that is taken
    age: float = 1.0  # about how many steps of a whole gradient were taken at the present radius
    zoom: float = 0.0  # the logarithm of the radius's change since the age was last cut
    spent: int = 0

    @staticmethod
    def at(x: Array, axes: Array, reach: float) -> "Adapting":
        still = np.zeros(len(axes))
        return Adapting(x=x, iterate=x, last_step=still, axes=axes, reach=reach)

    @property
    def rate(self) -> float:
        return math.pow(self.age, -0.25)


def adapt(state: Adapting, task: Task) -> Rounds[Adapting]:
    """One round, and one step."""
    shape = Ellipsoid(state.axes)
    pairs = _pairs(state, shape, task)
    reading = yield from pairs.read(task)

    f = reading.value
    height, centre = median(np.abs(f.slopes) + f.rises), median(f.centres)
    ceiling = max(state.ceiling or 10 * height, task.value - centre)
    state = replace(state, ceiling=ceiling, spent=state.spent + pairs.calls)
    if height > ceiling > 0:  # the ceiling rises in case it is the noise that has grown
        return _retreat(replace(state, ceiling=1.5 * ceiling), shape, task)
    if np.isnan(f.slopes).all() and np.isnan(f.centres).all():
        return _retreat(state, shape, task)

    signals = digest(reading, Levels(*state.levels), state.age, shape)
    level = height > 0 and signals.levels.size < 1e-14 * abs(centre) + 1e-30 * ceiling
    if level or shape.radius < 1e-15 * np.linalg.norm(state.x):  # only rounding is left
        return replace(state, status=Status.CONVERGED)
    gradient, strain = _sums(state, shape, pairs, signals)
    state = _move(state, shape, pairs, signals, gradient, task)
    state = _resize(state, shape.strained(strain), pairs, signals, task)
    return _average(state, pairs)


def _pairs(state: Adapting, shape: Ellipsoid, task: Task) -> Pairs:
    """Whole frames, of at least four directions and more with age, as far as the budget allows."""
    dim, budget = task.freedom, state.spent + task.calls_left
    share, key = min(dim, DENSE_LIMIT), int(task.rng.integers(2**63))
    count = dim * math.ceil(4 / dim) * (1 + int(state.age / 50))
    count = max(1, min(count, budget // (2 * FEWEST_ROUNDS), math.isqrt(budget)))
    size = size_for(count if count < share else count - count % share, share, task)
    return Pairs(state.iterate, shape, state.last_step, size=size, share=share, key=key)


def _sums(state: Adapting, shape: Ellipsoid, pairs: Pairs, signals: Signals) -> tuple[Array, Array]:
    """The gradient within the directions probed, and the strain that evens out their rises."""
    stretch = -_learning(state, pairs, signals) * signals.bends
    stretch = stretch.clip(-2.5 * LEARNING * state.rate, 2.5 * LEARNING * state.rate)
    gradient, strain = np.zeros_like(state.last_step), np.zeros_like(shape.axes)
    for rows, directions in pairs.directions():
        gradient += signals.slopes[rows] @ directions
        strain += shape.strain(directions, stretch[rows])
    return gradient / pairs.repeats, strain


def _learning(state: Adapting, pairs: Pairs, signals: Signals) -> float:
    """The stretch for a unit of bend. Bends count by their spread, and little if that is noise."""
    spread = max(signals.levels.spread, 1.6 * signals.levels.noise, signals.target / 10)
    return LEARNING * state.rate / (spread * math.sqrt(pairs.repeats))


def _move(
    state: Adapting,
    shape: Ellipsoid,
    pairs: Pairs,
    signals: Signals,
    gradient: Array,
    task: Task,
) -> Adapting:
    """Take a share of the Newton step: less after overshooting, and about a radius at most."""
    curvature = 2 * max(signals.levels.rise, signals.target)
    usual = signals.unit * math.sqrt(pairs.count) / pairs.repeats  # the gradient's length
    # Noise makes every step look a little too long, so the gain drifts up against that.
    gain = state.gain * math.exp(0.4 * state.rate * (signals.descent + 0.15))
    gain = min(gain, state.rate * curvature / usual, 1.5)
    step = MOMENTUM * state.rate * pairs.cover * state.last_step - gain / curvature * gradient
    iterate = state.iterate + task.domain.tangent(shape.carry(step))

    # The iterate may stand outside the domain, but only so far that probes still reach into it.
    inside, leash = task.domain.project(iterate), 1.5 * shape.radius
    excess = float(np.linalg.norm(iterate - inside))
    if excess > leash:
        iterate = inside + leash / excess * (iterate - inside)
    return replace(state, iterate=iterate, last_step=step, gain=gain)


def _resize(
    state: Adapting, shape: Ellipsoid, pairs: Pairs, signals: Signals, task: Task
) -> Adapting:
    """Grow while the steps keep their heading; otherwise bring the rise to its target."""
    levels, target, reach = signals.levels, signals.target, state.reach
    if levels.trend > PERSISTENT:
        zoom = levels.trend - PERSISTENT
        if levels.clear and levels.noise:
            reach = min(max(reach, 4 * shape.radius), task.domain.diameter(task.dim) / 2)
    elif levels.rise < target:
        zoom = 0.3 * state.rate * math.sqrt(pairs.cover) * min(1.0, 1 - levels.rise / target)
    else:
        # Shrinking faster than the shape is learnt would strand the iterate on a ridge.
        # The second term sees to it that the target is nonetheless reached within the budget.
        learnt = _learning(state, pairs, signals) * pairs.count * shape.agility
        spent = pairs.calls / (state.spent + task.calls_left)
        zoom = -0.8 * learnt * (levels.rise - target) - 4 * spent * math.log(levels.rise / target)
    room = max(0.0, math.log(reach / shape.radius))
    zoom = min(max(zoom, -LONGEST_ZOOM, room - 150), LONGEST_ZOOM, room)  # e^-150 can be squared
    factor = math.exp(zoom)
    return replace(
        state,
        last_step=state.last_step / factor,
        axes=Ellipsoid(factor * shape.axes).within(reach).axes,
        reach=reach,
        levels=tuple(levels.zoomed(factor)),
        zoom=state.zoom + zoom if levels.clear else 0.0,
    )


def _average(state: Adapting, pairs: Pairs) -> Adapting:
    """Average with weights that grow as age squared, mostly forgetting other radii."""
    age, zoom = (max(1.0, state.age / 2), 0.0) if abs(state.zoom) > 0.5 else (state.age, state.zoom)
    age += pairs.cover
    x = state.x + 3 / (age + 2) * math.sqrt(pairs.cover) * (state.iterate - state.x)
    return replace(state, x=x, age=age, zoom=zoom)


def _retreat(state: Adapting, shape: Ellipsoid, task: Task) -> Adapting:
    """f is undefined here, or wildly high: take back most of the last step and halve the radius."""
    return replace(
        state,
        iterate=state.iterate - task.domain.tangent(shape.carry(0.75 * state.last_step)),
        last_step=state.last_step / 2,
        axes=shape.axes / 2,
        levels=tuple(Levels(*state.levels).zoomed(0.5)._replace(trend=0.0)),
    )
