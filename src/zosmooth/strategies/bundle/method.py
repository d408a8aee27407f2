"""The descent for a deterministic f of moderate dimension."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.bundle import Bundle, dilation, dilations
from zosmooth.models.constants import BOLD_MOVE, FINEST_MOVE, RETREAT, SUSPICION, WIDE_PROBE, corner
from zosmooth.models.cuts import Cuts
from zosmooth.models.differences import FASTEST, WIDE, next_radius
from zosmooth.models.hedging import at_radius
from zosmooth.models.surface import Surface
from zosmooth.models.survey import survey
from zosmooth.models.valley import Bend, fitted_bend
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import Status
from zosmooth.steps import proximal
from zosmooth.steps.line_search import SEARCH_POINTS
from zosmooth.strategies import sketch
from zosmooth.strategies.bundle.sampling import Sample, Trials, sample, sample_widely
from zosmooth.strategies.descent import Descent, DescentMethod
from zosmooth.strategies.progress import Progress

FIRST_STEP = 0.4
"""The share that is taken of the way to the minimum of the survey's parabola."""

GROWTH, SETBACK = 1.55, 0.9
"""The proximal parameter's factor after a serious step, which is one that lowers f, and after a
null step, which does not. The first goes with the multiple that won, or its root if few were
tried."""

PACE = 5, 10
"""Those factors are for the first number of variables. With fewer they are bolder, and with more
they are milder, up to the second, as the fourth root: one step then shows less of the metric."""

RADII = 1e-6, 0.3
"""The range of the differences' radius, in steps. A fine one seldom spans a kink, and a wide one
smooths."""

NONCONVEX = 0.01
"""f is not convex once a cut lies above it by this share of the predicted decrease."""


@dataclass(frozen=True, kw_only=True)
class Bundling(Descent):
    """A descent that has a model."""

    bundle: Bundle
    progress: Progress
    weight: float  # of the distance to the domain
    radius: float = WIDE
    convex: bool = True  # for all that has been seen


@dataclass(frozen=True)
class ProximalBundle(DescentMethod):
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

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        if isinstance(state, Bundling):
            return _step(state, at_radius(state.radius, task))
        affordable = task.calls_left >= 3 * task.freedom + SEARCH_POINTS  # a survey and a step
        return _begin(state, task) if affordable else sketch.step(state, task)


def _begin(state: Descent, task: Task) -> Rounds[Bundling]:
    """Survey f. Its slopes stand in for a cut until there is a true one."""
    seen = yield from survey(state.x, state.value, state.sizes, task)
    slopes, curvature = seen.slopes, float(np.abs(seen.curvatures).mean())
    if not slopes.any():  # a saddle or a corner may yet fall along no single axis
        size = FINEST_MOVE * curvature or abs(state.value) or 1.0
        slopes = size * task.rng.standard_normal(len(slopes))
    slope, radii = float(np.linalg.norm(slopes)), WIDE_PROBE * seen.sizes
    length = BOLD_MOVE / WIDE_PROBE * slope / float(np.abs(slopes).max())
    if curvature:
        length = min(max(FIRST_STEP * slope / (2 * curvature), FINEST_MOVE), length)
    frame, weight = task.domain.tangent(np.diag(radii)), float(np.linalg.norm(slopes / radii))
    if state.steps is not None:
        frame, length = state.steps, FIRST_STEP
        slopes = task.domain.coordinates(frame) @ (slopes / radii)
        slope = float(np.linalg.norm(slopes))
    bundle = Bundle(
        x=state.x,
        value=state.value,
        frame=frame,
        cuts=Cuts.of(np.zeros((1, len(slopes))), np.array([state.value]), slopes[None]),
        proximal=length / slope,
        bound_multipliers=np.zeros(2 * task.dim),
    )
    return Bundling(
        x=state.x,
        value=state.value,
        sizes=seen.sizes,
        bundle=bundle.in_new_frame(min(length, 1.0), []),
        progress=Progress.at(state.x, length * slope, float(np.median(seen.effects))),
        weight=0.0 if task.domain.bounds() else weight,
    )


def _step(state: Bundling, task: Task) -> Rounds[Bundling]:
    # A variable may move by a share of its size, plus as far as it has come.
    own = state.sizes if task.freedom == task.dim else np.full(task.dim, state.sizes.max())
    sizes, progress = own + np.abs(state.x - state.progress.x) / BOLD_MOVE, state.progress
    bundle, surface = state.bundle.confined(sizes), Surface(task, state.weight)

    above = bundle.cuts.errors(bundle.value).min() < -NONCONVEX * progress.predicted_decrease
    convex = state.convex and not above
    bend = None if convex else fitted_bend(bundle, sizes, progress.predicted_decrease)
    cuts = bend.straightened(bundle.cuts) if bend else bundle.cuts
    bundle, (step, predicted, _) = proximal.in_frame(
        bundle, cuts, convex, BOLD_MOVE * sizes, task.domain
    )
    length = float(np.abs(step @ bundle.frame / sizes).max())
    status = progress.verdict(bundle.value, predicted, length, task, corner(task.freedom))
    if status != Status.RUNNING and progress.steps:
        return replace(state, status=status)

    trials = Trials.around(step, state.radius, task)
    trials = trials._replace(steps=bend.bent(trials.steps)) if bend else trials
    gauged = state.radius > RADII[0] or progress.null_steps >= SUSPICION
    seen = yield from sample(bundle, trials, state.radius, surface, gauged=gauged)
    radius, factor = state.radius, SETBACK
    if len(seen.cuts) or seen.values[0] < math.inf:
        radius = next_radius(
            radius, seen.roughness, float(np.linalg.norm(seen.cuts.slopes[:1])), RADII
        )
    roughness = seen.roughness if radius >= state.radius and seen.roughness >= 0 else 0.0
    if seen.values.min() < bundle.value:
        factor = GROWTH * trials.multiples[seen.values.argmin()] ** (
            1 if trials.centres > 1 else 0.5
        )
    elif not len(seen.cuts):
        seen = yield from sample_widely(bundle, predicted, surface)
        factor, roughness = RETREAT, predicted
        if (seen.values == bundle.value).all():
            progress = progress.after(bundle.value, bundle.value, predicted, 0.0, roughness)
            status = progress.verdict(bundle.value, predicted, 0.0, task, corner(task.freedom))
            return replace(state, status=status)

    bundle = _updated(bundle, step, seen, bend, factor, first=not progress.steps)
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


def _updated(
    bundle: Bundle, proposal: Array, seen: Sample, bend: Bend | None, factor: float, *, first: bool
) -> Bundle:
    """Add the new cuts, move to the best point, and adapt the metric and the proximal parameter."""
    new, latest = seen.cuts, bundle.cuts[-1:] + seen.cuts
    latest = bend.straightened(latest) if bend else latest
    maps, restored = dilations(latest) if len(new) > 1 else (dilation(latest, bundle.proximal), 1.0)
    if len(new):
        bundle = replace(bundle, cuts=new) if first else bundle.with_cuts(new)
    x, value, step = seen.best
    if value < bundle.value:
        bundle = replace(bundle, x=x, value=value, cuts=bundle.cuts.moved(step))
        maps = [bend.turn(step), *maps] if bend else maps
    factor **= (PACE[0] / min(len(proposal), PACE[1])) ** 0.25
    unit = min(max(math.sqrt(np.linalg.norm(proposal)), 1 / FASTEST), FASTEST)  # axes follow steps
    return replace(bundle, proximal=restored * factor * bundle.proximal).in_new_frame(unit, maps)
