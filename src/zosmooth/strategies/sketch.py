"""A step within a random subspace, for a budget that buys only a few gradients."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.slopes import RADII, gauges_for, slopes_at
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds, Task
from zosmooth.steps.line_search import SEARCH_POINTS, line_search
from zosmooth.strategies.descent import Descent

STEPS, SMALLEST = 32, 16
"""A subspace has a dimension for so many variables or calls, whichever are fewer, but at least the
second number."""

LEAST_MULTIPLE = 0.25
"""The next step follows the root of the best multiple, taken to be at least this."""


@dataclass(frozen=True, kw_only=True)
class Sketching(Descent):
    """The subspaces have `width` dimensions. `move` is a variable's usual part in a step."""

    width: int
    move: float
    sweep: IntArray  # the variables that have not yet had their turn
    radius: float = RADII[0]


def common_size(sizes: Array) -> float:
    """One size for all the variables: the root mean square of those that are given, or 1."""
    given = sizes[sizes > 0]
    return float(np.sqrt(np.mean(given**2))) if len(given) else 1.0


def _begun(state: Descent, task: Task) -> Sketching:
    size = common_size(state.sizes)
    return Sketching(
        x=task.domain.project(state.x),
        value=state.value,
        sizes=np.full(task.freedom, size),
        width=max(min(task.freedom, task.calls_left) // STEPS, SMALLEST, task.fill),
        move=getattr(state, "move", WIDE_PROBE * size),
        sweep=np.empty(0, dtype=np.int64),
    )


def step(state: Descent, task: Task) -> Rounds[Sketching]:
    """Each axis moves its own variables, with random signs: Nayebi et al.'s embedding (2019).

    It moves as few as it can, such that all have their turn before the budget ends. The slopes are
    taken at a random point a step away, so they are those of the smoothed f.
    """
    state = state if isinstance(state, Sketching) else _begun(state, task)
    surface = Surface(task)
    spare = 1 + gauges_for(min(state.width, task.freedom)) + SEARCH_POINTS
    width = max(1, min(state.width, task.calls_left - spare, task.freedom))
    sweep = state.sweep if len(state.sweep) >= width else task.rng.permutation(task.freedom)
    each = min(math.ceil(len(sweep) / max(task.calls_left, 1)), len(sweep) // width)
    members = sweep[: width * each].reshape(width, each)
    signs = task.rng.choice([-1.0, 1.0], members.shape)

    def axes(numbers: IntArray) -> Array:
        rows = np.zeros((len(numbers), task.freedom))
        np.put_along_axis(rows, members[numbers], signs[numbers], axis=1)
        return task.domain.tangent(rows)

    scatter = math.sqrt(members.size / task.freedom) * task.rng.standard_normal(task.freedom)
    centre = task.domain.project(state.x + task.domain.tangent(state.move * scatter))
    if bounds := task.domain.bounds():  # from a bound, only one side shows anything
        inward = 1.0 * (centre <= bounds[0]) - (centre >= bounds[1])
        signs = np.where(inward[members] == 0, signs, inward[members])
    units = np.full(width, state.move)
    _, slopes, radius = yield from slopes_at(centre, axes, units, state.radius, surface)
    state = replace(state, sweep=sweep[members.size :], radius=radius)
    if not slopes.any():
        return state
    ray = np.zeros(task.freedom)
    ray[members] = -state.move * signs * (slopes / np.sqrt(np.mean(slopes**2)))[:, None]
    ray, calls = task.domain.tangent(ray), task.calls_left - 1 - width - gauges_for(width)
    t, value = yield from line_search(surface, state.x, state.value, ray, calls, ratio=2)
    x = task.domain.project(state.x + t * ray)
    return replace(state, x=x, value=value, move=state.move * math.sqrt(max(t, LEAST_MULTIPLE)))
