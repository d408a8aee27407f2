"""One step: a gradient, a proposal from the latest cuts, and a search along it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.proposal import ABOVE
from zosmooth.defaults.exact.bundle.stopping import Progress
from zosmooth.defaults.exact.bundle.subproblem import least_combination
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.limited import probing, sketch
from zosmooth.defaults.exact.limited.metric import Metric
from zosmooth.defaults.exact.limited.probing import RAY
from zosmooth.defaults.exact.limited.sketch import LEAST_MULTIPLE, Sketching
from zosmooth.defaults.exact.surface import Surface
from zosmooth.domains import Box
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import Status

FEW_GRADIENTS = 3
"""With a budget below this, random subspaces gain more than whole gradients."""

CUTS, PAIRS, MOST_NUMBERS = 30, 10, 2**22
"""The cuts and the pairs that are kept, unless either would take more numbers than this."""

ERROR_SHARE = 0.35
"""How much of a linearisation error counts. The search makes up for a model that is too bold."""

OVERSHOOT = 1.5
"""The next gradient is taken this many times as far as the best step, so past the kinks that
stopped it, or at the whole proposal if that is further."""

SCATTER = 0.003
"""And at this share of a step off that point, so that it lies on no kink."""

REACH = 10.0
"""A step is at most this many times x's size. On a flat, rounding makes the metric huge."""

PATIENCE = 2 * CUTS
"""Null steps in a row before the descent has stalled. By then every cut has been replaced twice."""

VANISHED = 1e-2
"""A slope has vanished at this share of the first. Beside a kink it stays near its full size."""


@dataclass(frozen=True, kw_only=True)
class Limiting(Descent):
    """Cut j has the slope `slopes[j]`, and the value `heights[j]` at x."""

    ahead: Array  # where the next gradient is taken, from x
    behind: Array  # and where the last one was
    move: float  # a variable's usual part in the last step, in the metric's scales
    slopes: Array
    heights: Array
    multipliers: Array
    metric: Metric
    progress: Progress
    first_slope: float = 0.0  # the length of the first gradient
    proximal: float = 1.0
    radius: float = probing.FIRST
    wall: Array | None = None  # the signs of the last step, if failures stopped it
    weight: float = 0.0  # of the distance to a domain that is no box


@dataclass(frozen=True)
class LimitedMemory(Scheme):
    """A proximal bundle method in a limited-memory metric H, with a line search. A heuristic.

    With the latest cuts l_j and a proximal parameter t, a step is two rounds:

        add the cut of the gradient at y, and update H
        s = argmin  max_j l_j(s) + s' H^-1 s / (2 t)
        move to the best of many multiples of s, and put y beyond it

    Haarala, Miettinen and Mäkelä's "New Limited Memory Bundle Method for Large-Scale Nonsmooth
    Optimization" (2004) joins the same two parts. Time and memory per call are linear in d.
    """

    def describe(self) -> str:
        return "limited-memory bundle method (automatic)"

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        gradients = task.calls_left / (task.freedom + probing.GAUGES + 2 * len(RAY))
        if isinstance(state, Limiting) and gradients >= 1:
            return _step(state, task)
        known = state.sizes[state.sizes > 0]
        size = float(np.sqrt(np.mean(known**2))) if len(known) else 1.0
        if gradients >= FEW_GRADIENTS:
            return _step(_begun(state, size, task), task)
        if isinstance(state, Sketching):
            return sketch.step(state, task)
        first = sketch.begun(replace(state, x=task.domain.project(state.x)), size, task)
        return sketch.step(replace(first, move=getattr(state, "move", first.move)), task)


def _begun(state: Descent, size: float, task: Task) -> Limiting:
    none, zeros = np.empty(0), np.zeros(task.freedom)
    return Limiting(
        x=state.x,
        value=state.value,
        sizes=np.full(task.freedom, size),
        ahead=zeros,
        behind=zeros,
        move=sketch.FIRST_STEP * size,
        slopes=np.empty((0, task.freedom)),
        heights=none,
        multipliers=none,
        metric=Metric(x=zeros + 1, length=1.0),
        progress=Progress(
            x=state.x, values=none, moves=none, predicted_decrease=math.inf, variation=0.0
        ),
    )


def _step(state: Limiting, task: Task) -> Rounds[Limiting]:
    state = yield from _with_cut(state, task)
    if not len(state.heights):  # f has shown no slope yet: look further
        far = (state.move >= task.horizon).all()
        return replace(state, move=30 * state.move, status=Status.STALLED if far else state.status)
    step, predicted, multipliers = _proposal(state, task)
    length = float(np.abs(step / state.sizes).max())
    status = state.progress.verdict(state.value, predicted, length, task, PATIENCE)
    if status != Status.RUNNING and (state.progress.steps or not length):
        return replace(state, status=status if _shows_a_minimum(state, task) else Status.STALLED)

    step /= max(1.0, length / REACH / max(1.0, np.abs(state.x).max() / state.sizes.max()))
    surface, ray = Surface(task, state.weight), task.domain.tangent(step)
    multiples = RAY
    if not state.progress.steps:
        calls = task.calls_left - task.freedom - probing.GAUGES - 1 - len(RAY)
        t, _ = yield from surface.search(state.x, state.value, ray, calls, shorter=3)
        multiples = RAY * (t or 1.0)
    values = yield from probing.along_ray(state.x, ray, multiples, surface)
    serious = values.min() < state.value
    best = float(multiples[values.argmin()]) * serious
    defined = float(multiples[values < math.inf].max(initial=0.0))
    ahead = min(OVERSHOOT * (max(best, 1.0) if state.progress.steps else best), defined)
    blocked = defined < multiples[-1] and defined <= max(best, multiples[0])

    x, moved = _moved(state.x, best * step, task)
    value, move = min(float(values.min()), state.value), float(np.abs(moved / state.sizes).max())
    multiple = max(best, LEAST_MULTIPLE) if state.progress.steps else 1.0
    return replace(
        state,
        x=x,
        value=value,
        ahead=ahead * step - moved,
        behind=state.behind - moved,
        move=(1.0 if blocked else ahead or RAY[0]) * math.sqrt(np.mean(step**2 / state.metric.x)),
        heights=state.heights + state.slopes @ moved,
        multipliers=multipliers,
        progress=state.progress.after(state.value, value, predicted, move, 0.0),
        proximal=math.sqrt(state.proximal * multiple),
        wall=np.copysign(1.0, step) if blocked else None,
    )


def _shows_a_minimum(state: Limiting, task: Task) -> bool:
    """Among more kinks than there are cuts, steps shrink to nothing whether x is a minimum or not.

    So a small predicted decrease is believed only if the slope, or f itself, has all but vanished.
    """
    smooth = np.linalg.norm(state.slopes[-1]) <= VANISHED * state.first_slope
    return bool(smooth or abs(state.value) <= task.tol * (task.value - state.value))


def _with_cut(state: Limiting, task: Task) -> Rounds[Limiting]:
    """Take the gradient ahead. It adds a cut, and with the last one a pair to the metric."""
    surface, metric = Surface(task, state.weight), state.metric
    signs, radius = task.rng.choice([-1.0, 1.0], task.freedom), state.radius
    units = state.move * np.sqrt(metric.x)
    scatter = SCATTER * units * task.rng.standard_normal(task.freedom)
    if state.wall is not None:  # wide probes towards it show which variables it stops
        signs, radius, scatter = state.wall, probing.WIDEST, 0 * scatter
    units *= signs
    centre, ahead = _moved(state.x, state.ahead + scatter, task)
    if isinstance(box := task.domain, Box):
        room = np.where(units > 0, box.hi - centre, centre - box.lo)
        units = np.where(room < radius * np.abs(units), -units, units)
    found = yield from probing.differences(centre, surface.axes, units, radius, surface)
    value, slope, radius = found if state.wall is None else found._replace(radius=state.radius)
    if not slope.any():
        return replace(state, radius=radius)
    room = max(2, MOST_NUMBERS // task.freedom)
    if len(state.heights):
        step = ahead - state.behind
        metric = metric.updated(step, (slope - state.slopes[-1]) * (step != 0), min(PAIRS, room))
    else:
        metric = replace(metric, length=state.move / math.sqrt(np.mean(slope**2)))
        length = float(np.linalg.norm(slope))
        state = replace(state, first_slope=length, weight=0.0 if isinstance(box, Box) else length)
    kept = slice(1 - min(CUTS, room), None)
    return replace(
        state,
        behind=ahead,
        slopes=np.vstack([state.slopes[kept], slope]),
        heights=np.append(state.heights[kept], value - slope @ ahead),
        multipliers=np.append(state.multipliers[kept], 0.0),
        metric=metric,
        radius=radius,
    )


def _proposal(state: Limiting, task: Task) -> tuple[Array, float, Array]:
    """The step, the predicted decrease and the multipliers.

    A variable stays at its bound if the aggregate slope, with none held, presses it there.
    """
    step, predicted, multipliers = _solved(state, state.slopes)
    if isinstance(box := task.domain, Box):
        pressure = multipliers @ state.slopes
        free = np.where(pressure > 0, state.x > box.lo, state.x < box.hi)
        if not free.all():
            step, predicted, multipliers = _solved(state, state.slopes * free)
            step *= free
    return step, predicted, multipliers


def _solved(state: Limiting, slopes: Array) -> tuple[Array, float, Array]:
    steps, errors = state.metric.times(slopes), state.value - state.heights
    squares, axes = np.linalg.eigh(slopes @ steps.T)
    rows, errors = (
        axes * np.sqrt(squares.clip(0)),
        np.maximum(ERROR_SHARE * errors, -ABOVE * errors),
    )
    weights = least_combination(rows, errors / state.proximal, state.multipliers, len(errors))
    predicted = float(state.proximal * np.sum((weights @ rows) ** 2) + weights @ errors)
    return -state.proximal * weights @ steps, predicted, weights


def _moved(x: Array, step: Array, task: Task) -> tuple[Array, Array]:
    """The point, and the step that reaches it. Only a box stops it: other sets have the weight."""
    if not isinstance(task.domain, Box):
        return x + task.domain.tangent(step), step
    return (point := task.domain.project(x + step)), point - x
