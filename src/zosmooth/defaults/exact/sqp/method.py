"""The descent for a deterministic f whose terms or limited outputs are known."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.sqp.cuts import Kinks, take_cuts
from zosmooth.defaults.exact.sqp.frame import Frame
from zosmooth.defaults.exact.sqp.jacobian import WIDEST
from zosmooth.defaults.exact.sqp.knowledge import SIGNIFICANT
from zosmooth.defaults.exact.sqp.merit import SAFETY, Scales
from zosmooth.defaults.exact.sqp.model import Quadratics
from zosmooth.defaults.exact.sqp.opening import first_look
from zosmooth.defaults.exact.sqp.proposal import Region
from zosmooth.defaults.exact.sqp.state import PRESSURE, Modelling
from zosmooth.defaults.exact.sqp.stopping import ended, negligible, out_of_patience
from zosmooth.defaults.exact.sqp.trial import Trial, refreshed, tried
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import Status

WILD, POOR, GOOD = -1e4, 0.1, 0.7
"""Ratios of actual to predicted decrease. The radius shrinks below the second and grows above the
third. Below the first, a step has gone too far to teach the model anything."""

SHRINK, GROW, HOLD = 0.4, 2.5, 0.5
"""The next radius is the step's length times one of the first two, or times 1. Unless the step was
poor, it is at least the third times the old radius."""

TRUSTED, OLDEST = 0.3, 2
"""Single calls stand in for differences while the ratio is this close to 1, for so many moves."""

RIPPLE_CURVATURE, RIPPLE_ERROR = 10.0, 0.2
"""A step from fresh differences has met a ripple if their slopes were out by more than this share,
and by more than a curvature of so many times themselves would explain."""

CUTS_FIRST = 5
"""In a number that takes cuts, that is put down to a kink until there are so many setbacks."""

SMOOTHING, NARROWING = 0.3, 0.5
"""Wide differences narrow towards the first share of a step, by at most the second factor."""

LAST_NARROWING = 0.01
"""And by this one when they have nothing more to give."""


@dataclass(frozen=True)
class Sequential(Scheme):
    """A trust-region SQP method on a quadratic model of each number in the row. A heuristic.

    With that model m, the loss h and weights w on the limits, a step is:

        s = argmin  h(m(s)) + w @ violations(m(s))  over |s| <= radius, within the domain
        evaluate the row at s, with differences unless the model has just proved right
        correct s if it gained too little; move there if the merit fell; adapt the radius

    This is Fletcher's Sl1QP ("Practical Methods of Optimization", 1987, chapter 14), but the
    curvature is learnt for each number, so that it outlasts changes in the multipliers.
    """

    def describe(self) -> str:
        return "trust-region SQP on the outputs (automatic)"

    @property
    def takes_rows(self) -> bool:
        return True

    def start(self, x0: Array, task: Task) -> Descent:
        return Descent(x=x0, value=task.value, sizes=task.sizes)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        return _step(state, task) if isinstance(state, Modelling) else _begin(state, task)


def _begin(state: Descent, task: Task) -> Rounds[Descent]:
    known, sizes, spacing = yield from first_look(state, task)
    row, meaning = known.model.row, task.meaning
    if np.isnan(row[0]):
        return replace(state, status=Status.STALLED)
    return Modelling(
        x=state.x,
        value=state.value,
        sizes=sizes,
        known=known,
        first=float(meaning.values(row)),
        multipliers=np.zeros(len(row)),
        weights=np.zeros(len(meaning.low)),
        spacing=spacing,
    )


def _step(state: Modelling, task: Task) -> Rounds[Modelling]:
    known, frame = state.known, Frame.at(state.x, state.sizes, task)
    local = Quadratics.of(known.model, frame)
    gain = abs(state.first - float(task.meaning.values(local.row)))
    scales = Scales.of(local.row, local.slopes, known.roughness, gain, state.pressure, task)
    calibration = scales.units, scales.tolerances
    task = replace(task, meaning=task.meaning.calibrated(calibration))
    region = Region(local, known.kinks.beside(local, task.meaning), state.radius, scales, task)
    proposal = region.propose(np.zeros(task.freedom), state.multipliers, state.weights)
    state = replace(
        state,
        value=float(task.meaning.scores(local.row)),
        calibration=calibration,
        multipliers=proposal.multipliers,
        weights=proposal.weights,
    )
    predicted = region.decrease(proposal.x, proposal.row, proposal.weights)
    least = negligible(state, proposal, region)
    if predicted <= least or out_of_patience(state) or not proposal.length:
        if known.age or state.smoothing > state.spacing:
            narrower = state.smoothing * (1 if known.age else LAST_NARROWING)
            return (yield from refreshed(replace(state, smoothing=narrower), frame, task))
        if predicted < -least and len(known.model.moves):  # too curved for its own solver
            return replace(state, known=known.with_secants(len(known.model.moves) // 2))
        return (yield from ended(state, proposal, region))

    trial = yield from tried(state, proposal, region)
    rippled = not (state.smoothing or known.age) and _rippled(state, trial, local, task)
    state = _after(state, trial, proposal.length, task)
    if trial.ratio > GOOD:  # so that easing and raising cannot take turns without progress
        state = _eased(state, scales, task)
    if rippled:
        known = replace(state.known.with_secants(0), kinks=Kinks.none(task.dim))
        state = replace(state, known=known, smoothing=WIDEST, radius=max(state.radius, WIDEST))
    if rippled or (state.known.age and trial.ratio <= 0):
        return (yield from refreshed(state, frame, task))
    return state


def _eased(state: Modelling, scales: Scales, task: Task) -> Modelling:
    """Under less pressure, if the limits would still hold. Too much costs the subproblem digits."""
    needed = SAFETY * np.abs(state.multipliers[task.meaning.limited])
    if state.pressure > PRESSURE and (PRESSURE * needed < scales.most).all():
        return replace(state, pressure=state.pressure / PRESSURE)
    return state


def _rippled(state: Modelling, trial: Trial, local: Quadratics, task: Task) -> bool:
    step, importance = (trial.known.x - local.x) @ local.frame.inverse, np.abs(state.multipliers)
    length, slope = np.linalg.norm(step), importance @ np.linalg.norm(local.slopes, axis=1)
    misfits = np.abs(trial.known.model.row - local.at(step)[0])
    if state.setbacks < CUTS_FIRST:
        misfits[take_cuts(task.meaning)] = 0.0
    misfit = importance @ np.maximum(misfits - SIGNIFICANT * state.known.roughness, 0)
    return bool(misfit > slope * length * max(RIPPLE_CURVATURE * length, RIPPLE_ERROR))


def _after(state: Modelling, trial: Trial, length: float, task: Task) -> Modelling:
    """Move or stay, and choose the next radius and whether the next trial needs differences."""
    ratio, known, moved = trial.ratio, trial.known, trial.ratio > 0
    if not moved:
        known = known.back_at(state.known) if ratio > WILD else state.known
    radius = max((GROW if ratio > GOOD else 1) * length, HOLD * state.radius)
    surprised = abs(ratio - 1) > TRUSTED
    state = replace(
        state,
        x=known.x,
        value=float(task.meaning.scores(known.model.row)),
        known=known,
        spacing=trial.spacing,
        smoothing=float(np.clip(SMOOTHING * length, NARROWING * state.smoothing, state.smoothing)),
        radius=SHRINK * length if ratio < POOR else radius,
        failures=0 if moved else state.failures + 1,
        setbacks=max(state.setbacks + (ratio < POOR) - (ratio > GOOD), 0),
    )
    worn = moved and known.age > 0 and (surprised or known.age >= OLDEST)
    return replace(state, stale=worn or state.suspicious or (known.kinked and surprised))
