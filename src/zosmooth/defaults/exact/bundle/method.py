"""The descent for a deterministic f of moderate dimension."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle import sampling, wide
from zosmooth.defaults.exact.bundle.model import Bundle, Cuts, dilation
from zosmooth.defaults.exact.bundle.proposal import Proposal, propose
from zosmooth.defaults.exact.bundle.sampling import Sample, next_radius, sample, sample_widely
from zosmooth.defaults.exact.bundle.stopping import Progress
from zosmooth.defaults.exact.bundle.survey import RADIUS, differences, survey
from zosmooth.defaults.exact.bundle.valley import Bend, fitted_bend
from zosmooth.defaults.exact.descent import FINEST_MOVE, MOST_VARIABLES, Descent
from zosmooth.defaults.exact.hedging import at_radius, spares
from zosmooth.defaults.exact.surface import SEARCH_POINTS, Surface
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import Status

FIRST_STEP = 0.4
"""The share that is taken of the way to the minimum of the survey's parabola."""

TRUST = 0.3
"""A proposal moves a variable by at most this share of its size, plus as far as it has come."""

MULTIPLES = np.array([1.0, 3.0, 0.4])
"""Of the proposal, which a round tries. The gradient is taken at the first."""

FEW_VARIABLES = 8
"""Up to here the last multiple does not repay its call, and the metric can be learnt faster."""

GROWTH, SETBACK, RETREAT = 1.55, 0.9, 0.7
"""The proximal parameter's factor: after a serious step, with the multiple that won, or its root
if few were tried; after a null step; and after one that gave no cut."""

PACE_VARIABLES = 5, 10
"""Those factors are for the first number of variables. With fewer they are bolder, and with more
they are milder, up to the second, as the fourth root: one step then shows less of the metric."""

MOST_RESCALING = 10.0
"""The axes follow the root of each step's length, up to this factor, so that radii stay shares of
a step."""

SMOOTHING, LEAST_SMOOTHING, MOST_SMOOTHING = 30.0, 0.003, 0.1
"""A gradient is taken at a random point this many radii off the proposal, within these shares of a
step. It is then one of the smoothed f, and its differences keep off the kinks that proposals land
on. One that spans a kink gives a false cut."""

NONCONVEX = 0.01
"""f is not convex once a cut lies above it by this share of the predicted decrease."""

PATIENCE_PER_VARIABLE, PATIENCE = 2, 10
"""Null steps in a row before a descent has stalled. A corner can take a cut for each side."""

SUSPICION = 2
"""After so many null steps in a row, roughness is measured even at the finest radius."""


@dataclass(frozen=True, kw_only=True)
class Bundling(Descent):
    """A descent that has a model."""

    bundle: Bundle
    progress: Progress
    weight: float  # of the distance to the domain
    radius: float = sampling.FIRST
    convex: bool = True  # for all that has been seen


@dataclass(frozen=True)
class VariableMetric(Scheme):
    """A proximal bundle method with Shor's space dilation, on smoothed gradients. A heuristic.

    With cuts l_j in the coordinates s of a frame, and a proximal parameter t, a step is one round:

        s = argmin  max_j l_j(s) + |s|^2 / (2 t)
        evaluate f at a few multiples of s, and its gradient g near s
        move to the best point, add the cut of g, and dilate space along the change in g

    The bundle is Kiwiel's ("Proximity Control in Bundle Methods for Convex Nondifferentiable
    Minimization", 1990). The radius of the differences follows f's roughness, as in Kelley's
    "Implicit Filtering" (2011).
    """

    def describe(self) -> str:
        return "variable-metric bundle method (automatic)"

    def fitted(self, task: Task) -> Scheme:
        if task.dim > MOST_VARIABLES:
            raise ValueError(f"a dense metric takes at most {MOST_VARIABLES} variables")
        return self

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        if isinstance(state, Bundling):
            return _step(state, task)
        affordable = task.calls_left >= 3 * task.freedom + SEARCH_POINTS
        return _begin(state, task) if affordable else _search_some_axes(state, task)


def _begin(state: Descent, task: Task) -> Rounds[Bundling]:
    """Survey f. Its slopes stand in for a cut until there is a true one."""
    seen = yield from survey(state, task)
    slopes, curvature = seen.slopes, float(np.abs(seen.curvatures).mean())
    if not slopes.any():  # a saddle or a corner may yet fall along no single axis
        size = FINEST_MOVE * curvature or abs(state.value) or 1.0
        slopes = size * task.rng.standard_normal(len(slopes))
    slope, radii = float(np.linalg.norm(slopes)), RADIUS * seen.sizes
    length = TRUST / RADIUS * slope / float(np.abs(slopes).max())
    if curvature:
        length = min(max(FIRST_STEP * slope / (2 * curvature), FINEST_MOVE), length)
    bundle = Bundle(
        x=state.x,
        value=state.value,
        frame=task.domain.tangent(np.diag(radii)),
        positions=np.zeros((1, len(slopes))),
        values=np.array([state.value]),
        slopes=slopes[None],
        proximal=length / slope,
        multipliers=np.ones(1),
        bound_multipliers=np.zeros(2 * task.dim),
    )
    return Bundling(
        x=state.x,
        value=state.value,
        sizes=seen.sizes,
        bundle=bundle.in_new_frame(min(length, 1.0), []),
        progress=Progress(
            x=state.x,
            values=np.empty(0),
            moves=np.empty(0),
            predicted_decrease=length * slope,
            variation=float(np.median(seen.effects)),
        ),
        weight=0.0 if task.domain.bounds() else float(np.linalg.norm(slopes / radii)),
    )


def _search_some_axes(state: Descent, task: Task) -> Rounds[Descent]:
    """With too few calls for a model, search down the slope of as many variables as they allow."""
    count = min(max((task.calls_left - SEARCH_POINTS) // 2, 1), task.freedom)
    numbers, surface = task.rng.permutation(task.freedom)[:count], Surface(task)
    sizes = np.where(state.sizes > 0, state.sizes, 1.0)[numbers] * task.rng.uniform(0.5, 1)
    slopes = np.nan_to_num((yield from differences(state, numbers, sizes, task))[0])
    if not slopes.any():
        return state
    step = -RADIUS * sizes * slopes / np.abs(slopes).max() @ surface.axes(numbers)
    t, value = yield from surface.search(state.x, state.value, step, task.calls_left - 2 * count)
    return replace(state, x=task.domain.project(state.x + t * step), value=value)


def _step(state: Bundling, task: Task) -> Rounds[Bundling]:
    task = at_radius(state.radius, task)
    own = state.sizes if task.freedom == task.dim else np.full(task.dim, state.sizes.max())
    sizes, progress = own + np.abs(state.x - state.progress.x) / TRUST, state.progress
    bundle, surface = state.bundle.confined(sizes), Surface(task, state.weight)

    above = bundle.cuts.errors(bundle.value).min() < -NONCONVEX * progress.predicted_decrease
    convex = state.convex and not above
    bend = fitted_bend(bundle, sizes, progress.predicted_decrease) if not convex else None
    cuts = bend.straightened(bundle.cuts) if bend else bundle.cuts
    proposal = propose(bundle, cuts, convex, task.domain).within(TRUST * sizes)
    bundle, predicted = proposal.bundle, proposal.predicted_decrease
    length = float(np.abs(proposal.step @ bundle.frame / sizes).max())
    patience = PATIENCE_PER_VARIABLE * task.freedom + PATIENCE
    status = progress.verdict(bundle.value, predicted, length, task, patience)
    if status != Status.RUNNING and progress.steps:
        return replace(state, status=status)

    steps, multiples, radii, centres = _trials(proposal, state.radius, bend, task)
    measure = state.radius > sampling.FINEST or progress.null_steps >= SUSPICION
    seen = yield from sample(bundle, steps, centres, radii, surface, measure=measure)
    radius, serious = next_radius(state.radius, seen), seen.values.min() < bundle.value
    best, is_wide = multiples[seen.values.argmin()], centres > 1
    factor = GROWTH * (best if is_wide else math.sqrt(best))
    factor = factor if serious else wide.SETBACK if is_wide else SETBACK
    roughness = seen.roughness if radius >= state.radius and seen.roughness < math.inf else 0.0
    if not serious and not len(seen.cuts.values):
        seen = yield from sample_widely(bundle, predicted, surface)
        factor, roughness = RETREAT, predicted
        if (seen.values == bundle.value).all():
            progress = progress.after(bundle.value, bundle.value, predicted, 0.0, roughness)
            status = progress.verdict(bundle.value, predicted, 0.0, task, patience)
            return replace(state, status=status)

    bundle = _updated(proposal, seen, bend, factor, first=not progress.steps)
    move = float(np.abs((bundle.x - state.x) / sizes).max())
    return replace(
        state,
        x=bundle.x,
        value=bundle.value,
        bundle=bundle,
        progress=progress.after(state.value, bundle.value, predicted, move, roughness),
        radius=radius,
        convex=convex,
    )


def _trials(
    proposal: Proposal, radius: float, bend: Bend | None, task: Task
) -> tuple[Array, Array, Array, int]:
    """The steps to try, their multiples, the signed radii, and how many first steps get gradients.

    A wide round takes more gradients, scattered a step around the proposal, and spends what is
    left on more multiples.
    """
    dim = len(proposal.step)
    multiples = MULTIPLES[: 2 if dim <= FEW_VARIABLES else 3]
    gradient = dim + 1 + spares(dim + 1, task)
    room = max(min(task.fill, task.calls_left) - gradient - len(multiples), 0)
    more, rest = wide.shared_out(room, gradient)
    centres = wide.drawn(wide.CENTRES, more, task.rng)
    trials = wide.drawn(wide.TRIALS, rest, task.rng)
    multiples = np.concatenate([multiples[:1], centres, multiples[1:], trials])
    scatter = task.rng.standard_normal((1 + more, dim)) / math.sqrt(dim)
    steps = multiples[:, None] * proposal.step
    steps[0] += min(max(SMOOTHING * radius, LEAST_SMOOTHING), MOST_SMOOTHING) * scatter[0]
    lengths = (np.linalg.norm(proposal.step) or 1.0) * wide.drawn(wide.SCATTER, more, task.rng)
    steps[1 : 1 + more] += lengths[:, None] * scatter[1:]
    return bend.bent(steps) if bend else steps, multiples, np.copysign(radius, scatter[0]), 1 + more


def _updated(
    proposal: Proposal, seen: Sample, bend: Bend | None, factor: float, *, first: bool
) -> Bundle:
    """Add the new cuts, move to the best point, and adapt the metric and the proximal parameter."""
    bundle, new, dim = proposal.bundle, seen.cuts, len(proposal.step)
    latest = Cuts(
        *(np.concatenate([old[-1:], own]) for old, own in zip(bundle.cuts, new, strict=True))
    )
    latest, restored = bend.straightened(latest) if bend else latest, 1.0
    if len(new.values) > 1:
        maps, restored = wide.dilations(latest)
    else:
        maps = dilation(latest, bundle.proximal)
    if len(new.values):
        bundle = bundle.with_cuts(new, keep=0) if first else bundle.with_cuts(new)
    x, value, step = seen.best
    if value < bundle.value:
        bundle = bundle.moved(x, value, step)
        maps = [bend.turn(step), *maps] if bend else maps
    factor **= (PACE_VARIABLES[0] / min(dim, PACE_VARIABLES[1])) ** 0.25
    unit = min(max(math.sqrt(np.linalg.norm(proposal.step)), 1 / MOST_RESCALING), MOST_RESCALING)
    return replace(bundle, proximal=restored * factor * bundle.proximal).in_new_frame(unit, maps)
