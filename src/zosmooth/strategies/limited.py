"""The descent for a deterministic f with too many variables for a dense metric."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Box
from zosmooth.models.constants import MOST_FOR_MATRIX, SCATTER, WIDE_PROBE
from zosmooth.models.cuts import Cuts
from zosmooth.models.lbfgs import Metric
from zosmooth.models.slopes import GAUGES, RADII, slopes_at
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import Status
from zosmooth.steps import proximal
from zosmooth.steps.line_search import along_ray, line_search
from zosmooth.strategies import sketch
from zosmooth.strategies.descent import Descent, DescentMethod
from zosmooth.strategies.progress import Progress

FEW_GRADIENTS = 3
"""With a budget below this, random subspaces gain more than whole gradients. And rounds with room
for this many go to the dense method, which can use them."""

CUTS, PAIRS, MOST_NUMBERS = 30, 10, 2**22
"""The cuts and the pairs that are kept, unless either would take more numbers than this."""

RAY = 1.5 ** np.arange(-7, 4.1, 0.5)
"""The multiples of a step that a search tries. Beside a gradient's d calls they cost nothing."""

OVERSHOOT = 1.5
"""The next gradient is taken this many times as far as the best step, so past the kinks that
stopped it, or at the whole proposal if that is further."""

REACH = 10.0
"""A step is at most this many times x's size. On a flat, rounding makes the metric huge."""

VANISHED = 1e-2
"""A slope has vanished at this share of the first. Beside a kink it stays near its full size."""

WINDOW, SLOW = 15, 0.3
"""The dense method takes over when so many steps gain more than this share of what as many before
them did: the gap is then no longer closing fast."""

SURVEY_STEPS = 3
"""The dense method's first probes are as long as so many of the last steps."""


@dataclass(frozen=True, kw_only=True)
class Limiting(Descent):
    """The cuts are in steps from x."""

    ahead: Array  # where the next gradient is taken, from x
    behind: Array  # and where the last one was
    move: float  # a variable's usual part in the last step, in the metric's scales
    cuts: Cuts
    values: Array  # after the latest steps
    metric: Metric
    progress: Progress
    first_slope: float = 0.0  # the length of the first gradient
    proximal: float = 1.0
    radius: float = RADII[0]
    wall: Array | None = None  # the signs of the last step, if failures stopped it
    weight: float = 0.0  # of the distance to a domain that is no box


@dataclass(frozen=True)
class LimitedMemory(DescentMethod):
    """A proximal bundle method in a limited-memory metric H, with a line search. A heuristic.

    With the latest cuts l_j and a proximal parameter t, a step is two rounds:

        add the cut of the gradient at y, and update H
        s = argmin  max_j l_j(s) + s' H^-1 s / (2 t)
        move to the best of many multiples of s, and put y beyond it

    Haarala, Miettinen and Mäkelä's "New Limited Memory Bundle Method for Large-Scale Nonsmooth
    Optimization" (2004) joins the same two parts. Time and memory per call are linear in d.
    """

    def describe(self) -> str:
        return "limited-memory bundle method, then a dense one if that pays (automatic)"

    def suits(self, task: Task) -> bool:
        return task.dim > MOST_FOR_MATRIX or task.fill < FEW_GRADIENTS * task.dim

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        gradients = task.calls_left / (task.freedom + GAUGES + 2 * len(RAY))
        if isinstance(state, Limiting) and gradients >= 1:
            return _step(state, task)
        if gradients >= FEW_GRADIENTS:
            return _step(_begun(state, task), task)
        return sketch.step(state, task)

    def handed_over(self, state: Descent, task: Task) -> Descent | None:
        """This metric learns each variable's scale in a few steps, but no more than that.

        A dense one learns any shape, in some d steps. So it takes over only if so many are left.
        """
        if not isinstance(state, Limiting) or task.dim > min(MOST_FOR_MATRIX, task.calls_left**0.5):
            return None
        gains = -np.diff(state.values[::WINDOW])
        if state.status != Status.STALLED and not (len(gains) == 2 and gains[1] > SLOW * gains[0]):
            return None
        sizes = np.minimum(state.sizes, SURVEY_STEPS * state.move / WIDE_PROBE)
        return Descent(x=state.x, value=state.value, sizes=np.sqrt(state.metric.x) * sizes)


def _begun(state: Descent, task: Task) -> Limiting:
    zeros, size = np.zeros(task.freedom), sketch.common_size(state.sizes)
    return Limiting(
        x=state.x,
        value=state.value,
        sizes=np.full(task.freedom, size),
        ahead=zeros,
        behind=zeros,
        move=WIDE_PROBE * size,
        cuts=Cuts.none(task.freedom, positions=False),
        values=np.empty(0),
        metric=Metric(x=zeros + 1, length=1.0),
        progress=Progress.at(state.x, math.inf, 0.0),
    )


def _step(state: Limiting, task: Task) -> Rounds[Limiting]:
    state = yield from _with_cut(state, task)
    if not len(state.cuts):  # f has shown no slope yet: look further
        far = (state.move >= task.horizon).all()
        return replace(state, move=30 * state.move, status=Status.STALLED if far else state.status)
    step, predicted, multipliers = _proposal(state, task)
    length = float(np.abs(step / state.sizes).max())
    status = state.progress.verdict(state.value, predicted, length, task, patience=2 * CUTS)
    if status != Status.RUNNING and (state.progress.steps or not length):
        return replace(state, status=status if _shows_a_minimum(state, task) else Status.STALLED)

    step /= max(1.0, length / REACH / max(1.0, np.abs(state.x).max() / state.sizes.max()))
    surface, ray = Surface(task, state.weight), task.domain.tangent(step)
    multiples = RAY
    if not state.progress.steps:
        calls = task.calls_left - task.freedom - GAUGES - 1 - len(RAY)
        t, _ = yield from line_search(surface, state.x, state.value, ray, calls)
        multiples = RAY * (t or 1.0)
    values = yield from along_ray(surface, state.x, ray, multiples)
    serious = values.min() < state.value
    best = float(multiples[values.argmin()]) * serious
    defined = float(multiples[values < math.inf].max(initial=0.0))
    ahead = min(OVERSHOOT * (max(best, 1.0) if state.progress.steps else best), defined)
    blocked = defined < multiples[-1] and defined <= max(best, multiples[0])

    x, moved = _moved(state.x, best * step, task)
    value, move = min(float(values.min()), state.value), float(np.abs(moved / state.sizes).max())
    multiple = max(best, sketch.LEAST_MULTIPLE) if state.progress.steps else 1.0
    return replace(
        state,
        x=x,
        value=value,
        ahead=ahead * step - moved,
        behind=state.behind - moved,
        move=(1.0 if blocked else ahead or RAY[0]) * math.sqrt(np.mean(step**2 / state.metric.x)),
        cuts=replace(state.cuts, multipliers=multipliers).moved(moved),
        values=np.append(state.values, value)[-2 * WINDOW - 1 :],
        progress=state.progress.after(state.value, value, predicted, move, 0.0),
        proximal=math.sqrt(state.proximal * multiple),
        wall=np.copysign(1.0, step) if blocked else None,
    )


def _shows_a_minimum(state: Limiting, task: Task) -> bool:
    """Among more kinks than there are cuts, steps shrink to nothing whether x is a minimum or not.

    So a small predicted decrease is believed only if the slope, or f itself, has all but vanished.
    """
    smooth = np.linalg.norm(state.cuts.slopes[-1]) <= VANISHED * state.first_slope
    return bool(smooth or abs(state.value) <= task.tol * (task.value - state.value))


def _with_cut(state: Limiting, task: Task) -> Rounds[Limiting]:
    """Take the gradient ahead. It adds a cut, and with the last one a pair to the metric."""
    surface, metric = Surface(task, state.weight), state.metric
    signs, radius = task.rng.choice([-1.0, 1.0], task.freedom), state.radius
    units = state.move * np.sqrt(metric.x)
    scatter = SCATTER * units * task.rng.standard_normal(task.freedom)
    if state.wall is not None:  # wide probes towards it show which variables it stops
        signs, radius, scatter = state.wall, RADII[1], 0 * scatter
    units *= signs
    centre, ahead = _moved(state.x, state.ahead + scatter, task)
    if isinstance(box := task.domain, Box):
        room = np.where(units > 0, box.hi - centre, centre - box.lo)
        units = np.where(room < radius * np.abs(units), -units, units)
    found = yield from slopes_at(centre, surface.axes, units, radius, surface)
    value, slope, radius = found if state.wall is None else found._replace(radius=state.radius)
    if not slope.any():
        return replace(state, radius=radius)
    room = max(2, MOST_NUMBERS // task.freedom)
    if len(state.cuts):
        step = ahead - state.behind
        metric = metric.updated(
            step, (slope - state.cuts.slopes[-1]) * (step != 0), min(PAIRS, room)
        )
    else:
        metric = replace(metric, length=state.move / math.sqrt(np.mean(slope**2)))
        length = float(np.linalg.norm(slope))
        state = replace(state, first_slope=length, weight=0.0 if isinstance(box, Box) else length)
    new = Cuts.of(np.empty((1, 0)), np.array([value - slope @ ahead]), slope[None])
    cuts = state.cuts.latest(min(CUTS, room) - 1) + new
    return replace(state, behind=ahead, cuts=cuts, metric=metric, radius=radius)


def _proposal(state: Limiting, task: Task) -> proximal.Proposal:
    """A variable stays at its bound if the aggregate slope, with none held, presses it there."""
    cuts, rest = state.cuts, (state.value, state.metric, state.proximal)
    proposal = proximal.in_metric(cuts, *rest)
    if isinstance(box := task.domain, Box):
        free = np.where(proposal.multipliers @ cuts.slopes > 0, state.x > box.lo, state.x < box.hi)
        if not free.all():
            proposal = proximal.in_metric(replace(cuts, slopes=cuts.slopes * free), *rest)
            return proposal._replace(step=proposal.step * free)
    return proposal


def _moved(x: Array, step: Array, task: Task) -> tuple[Array, Array]:
    """The point, and the step that reaches it. Only a box stops it: other sets have the weight."""
    if not isinstance(task.domain, Box):
        return x + task.domain.tangent(step), step
    return (point := task.domain.project(x + step)), point - x
