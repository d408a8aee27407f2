"""The default for a deterministic f of moderate dimension."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.bundle.bundle import Bundle
from zosmooth.defaults.bundle.differences import COARSEST, FINEST, read
from zosmooth.defaults.bundle.fence import fenced
from zosmooth.defaults.bundle.launch import Descent, Launch, launch
from zosmooth.defaults.surface import Surface
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import State

MOST_VARIABLES = 2000
"""The frame is a dense matrix, which at this size takes 32 MB."""

LENGTHS = np.array([1.0, 0.4, 2.5])
"""The multiples of the proposed step that a round tries; the gradient is taken at the first."""

SMOOTHING = 0.003
"""The radius, in steps, of the ball from which the gradient's point is drawn, at the least."""

GROWTH, SETBACK = 1.55, 0.95
"""The gain's factor after a round: GROWTH * sqrt(best multiple), or SETBACK if f did not fall."""


@dataclass(frozen=True)
class VariableMetric(Scheme):
    """A proximal bundle method with Shor's space dilation, on smoothed gradients. A heuristic.

    Each step is one round. The bundle proposes a step; the round evaluates three multiples of it
    and the gradient at a random point of a small ball around its end. That gradient is a sample
    of the smoothed function's, and keeps off the kinks on which proposals tend to land. It joins
    the bundle, x moves to the best point, and the gain follows the best multiple. When nothing
    is left to gain, the method starts afresh; if that finds nothing either, it has converged.
    """

    def describe(self) -> str:
        return "variable-metric bundle method (automatic)"

    def fitted(self, task: Task) -> Scheme:
        if task.dim > MOST_VARIABLES:
            raise ValueError(f"a dense metric takes at most {MOST_VARIABLES} variables")
        return self

    def start(self, x0: Array, task: Task) -> Launch:
        return Launch.first(x0, task)

    def step(self, state: Any, task: Task) -> Rounds[State]:
        return launch(state, task) if isinstance(state, Launch) else _descend(state, task)


def _descend(state: Descent, task: Task) -> Rounds[State]:
    surface, dim = Surface(task, state.weight), task.freedom
    bundle, proposal, fall = state.bundle.solved(task.domain)
    smoothing = min(max(SMOOTHING, 30 * state.radius), 1.0)
    steps, lengths, centres = _trials(proposal, smoothing, task)
    radii = np.copysign(state.radius, steps[0] - proposal)  # random signs
    points, steps = fenced(state.x, steps, bundle.frame, task, centres=centres, radius=state.radius)
    reading = yield from read(
        surface, points, centres, bundle.frame, radii, check=state.idle > 0 or state.radius > FINEST
    )
    values, slopes, length = reading.values, reading.slopes, math.sqrt(proposal @ proposal)
    # What must be resolved is the slope that is left when the planes have cancelled each other.
    blurred = reading.blurred(length / (bundle.gain * math.sqrt(dim)) or math.inf)

    best = int(values.argmin())
    fell = values[best] < bundle.value
    gain = GROWTH * math.sqrt(lengths[best]) if fell else SETBACK
    good = np.flatnonzero(np.isfinite(slopes).all(axis=1) & slopes.any(axis=1))
    depths = bundle.value - values[good] + np.einsum("ij,ij->i", slopes[good], steps[good])
    if not len(good) and values[0] > bundle.value + 1e3 * fall:
        bundle, blurred = (yield from _avoid(bundle, surface, values[0])), False
    unit = min(max(math.sqrt(length), 0.1), 10.0) if fall else 1.0
    if fell:
        depths += values[best] - bundle.value - slopes[good] @ steps[best]
        tolerance = 0.01 * fall + 1e-12 * abs(bundle.value)
        bundle = bundle.moved(points[best], float(values[best]), steps[best], tolerance)
    bundle = bundle.taught(slopes[good], depths, gain * bundle.gain, unit)
    travelled = bundle.x - state.launch.x
    bundle = bundle.confined(math.sqrt(travelled @ travelled) + state.launch.reach)

    precision = 1e-15 * abs(bundle.value)
    idle = 0 if bundle.value < state.bundle.value - 10 * precision else state.idle + 1
    extent = np.maximum(state.extent, np.abs(bundle.x))
    standing = (np.abs(points[0] - state.x) <= 1e-15 * extent).all()
    if idle > 2 * dim + 20 or standing or (len(state.bundle.depths) and fall <= precision):
        return state.launch.again(task.domain.project(bundle.x), bundle.value, extent, task)
    radius = min(10 * state.radius, COARSEST) if blurred else max(state.radius / 2, FINEST)
    return replace(state, x=bundle.x, bundle=bundle, radius=radius, extent=extent, idle=idle)


def _trials(proposal: Array, smoothing: float, task: Task) -> tuple[Array, Array, int]:
    """The steps to try, each one's multiple of the proposal, and how many first ones get gradients.

    A wide round takes more gradients, scattered a step around the proposal, and spends what is
    left on more multiples.
    """
    dim, lengths = len(proposal), LENGTHS
    spare = min(task.fill, task.calls_left) - dim - len(LENGTHS) - 1
    more, rest = divmod(max(spare, 0), dim + 1)
    if spare > 0:
        drawn = 2 ** task.rng.uniform(-1, 1, more), 6 ** task.rng.uniform(-1, 1, rest)
        lengths = np.concatenate([LENGTHS[:1], drawn[0], LENGTHS[1:], drawn[1]])
    scatter = task.rng.standard_normal((1 + more, dim)) / math.sqrt(dim)
    steps = lengths[:, None] * proposal
    steps[0] += smoothing * scatter[0]
    if more:
        steps[1 : 1 + more] += (float(np.linalg.norm(proposal)) or 1.0) * scatter[1:]
    return steps, lengths, 1 + more


def _avoid(bundle: Bundle, surface: Surface, height: float) -> Rounds[Bundle]:
    """The step hit a wall, where f fails or is a constant penalty. Learn to slide along it.

    The sides on which wide probes are blocked estimate its normal, which becomes a plane.
    """
    offsets = 2 * math.sqrt(len(bundle.frame)) * bundle.frame
    blocked = (yield from surface.values(bundle.x + np.vstack([offsets, -offsets]))) >= height
    normal = np.subtract(*blocked.reshape(2, -1), dtype=float)
    if not normal.any() or not len(bundle.depths):
        return replace(bundle, gain=bundle.gain / 4)
    normal *= np.linalg.norm(bundle.slopes[-1]) / np.linalg.norm(normal)
    return bundle.taught(normal[None], np.zeros(1), bundle.gain, 1.0)
