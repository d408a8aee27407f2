"""The descent for a deterministic f whose terms or limited outputs are known."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth.models.constants import OUTLIER, WIDE_PROBE
from zosmooth.models.cuts import Cuts
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.outputs.kinks import branches, take_cuts
from zosmooth.models.outputs.opening import first_look
from zosmooth.models.outputs.quadratics import Quadratics
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import Status
from zosmooth.steps.merit import PENALTY, SAFETY, Scales
from zosmooth.steps.trust_region import Proposal, TrustRegion
from zosmooth.strategies.descent import Descent, DescentMethod
from zosmooth.strategies.sqp.state import SQPState
from zosmooth.strategies.sqp.stopping import ended, is_spent
from zosmooth.strategies.sqp.trial import POOR, RESERVE, Trial, refreshed, tried

GOOD = 0.7
"""The radius grows after a step that gains more than this share of the predicted decrease."""

GROWTH = 2.5
"""The next radius is the step's length times this after a good step, and divided by it after a
poor one. Unless the step was poor, the radius itself falls by no more than this."""

TRUSTED, OLDEST = 0.3, 2
"""Single calls stand in for differences while the ratio is this close to 1, for so many moves."""

RIPPLE_CURVATURE, RIPPLE_ERROR = 10.0, 0.2
"""A step from fresh differences has met a ripple if their slopes were out by more than this share,
and by more than a curvature of so many times themselves would explain."""

NARROWING = 0.3
"""The wide differences that smooth ripples narrow by at most this factor a step, towards this share
of a step."""

LAST_NARROWING = NARROWING**4
"""When they have nothing more to give, they narrow by this factor at once."""


@dataclass(frozen=True)
class SQP(DescentMethod):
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

    def suits(self, task: Task) -> bool:
        """Limits need this method. Otherwise it needs the calls for a Jacobian and a step."""
        return len(task.meaning.low) > 0 or task.calls_left >= task.freedom + 2

    def handed_over(self, state: Descent, task: Task) -> Descent | None:
        if state.status != Status.STALLED or not isinstance(state, SQPState):
            return None
        weights = SAFETY * state.weights  # since the multipliers are in doubt
        return Descent(x=state.x, value=state.value, sizes=state.sizes, weights=weights)

    def step(self, state: Descent, task: Task) -> Rounds[Descent]:
        return _step(state, task) if isinstance(state, SQPState) else _begin(state, task)


def _begin(state: Descent, task: Task) -> Rounds[Descent]:
    model, sizes, spacing = yield from first_look(state.x, state.sizes, task)
    row, meaning = model.latest.row, task.meaning
    if np.isnan(row[0]):
        return replace(state, status=Status.STALLED)
    frame = Frame.at(state.x, sizes, task)
    reach = 1.0 if state.steps is None else np.linalg.norm(state.steps @ frame.inverse, 2)
    return SQPState(
        radius=min(float(reach), 1.0),
        x=state.x,
        value=state.value,
        sizes=sizes,
        model=model,
        first=float(meaning.values(row)),
        multipliers=np.zeros(len(row)),
        weights=np.zeros(len(meaning.low)),
        spacing=spacing,
    )


def _step(state: SQPState, task: Task) -> Rounds[SQPState]:
    model, frame = state.model, Frame.at(state.x, state.sizes, task)
    local = Quadratics.of(model.latest, frame)
    gain = abs(state.first - float(task.meaning.values(local.row)))
    scales = Scales.of(
        local.row, local.slopes, model.roughness, gain, state.penalty_parameter, task
    )
    calibration = scales.units, scales.tolerances
    task = replace(task, meaning=task.meaning.calibrated(calibration))
    if task.calls_left <= task.freedom + RESERVE and task.meaning.broken(local.row).any():
        return (yield from _homeward(replace(state, calibration=calibration), local, scales, task))
    region = TrustRegion(
        local, branches(model.kinks, local, task.meaning), state.radius, scales, task
    )
    proposal = region.propose(np.zeros(task.freedom), state.multipliers, state.weights)
    state = replace(
        state,
        value=float(task.meaning.scores(local.row)),
        calibration=calibration,
        multipliers=proposal.multipliers,
        weights=proposal.weights,
    )
    if is_spent(state, proposal, region):
        return (yield from _finish(state, proposal, region))

    trial = yield from tried(state, proposal, region)
    rippled = not (state.smoothing or model.age) and _rippled(state, trial, local, task)
    state = _after(state, trial, proposal.length, task)
    if trial.ratio > GOOD:  # so that easing and raising cannot take turns without progress
        state = _eased(state, scales, task)
    if rippled:
        model = replace(state.model.with_secants(0), kinks=Cuts.none(task.dim))
        state = replace(
            state, model=model, smoothing=WIDE_PROBE, radius=max(state.radius, WIDE_PROBE)
        )
    if rippled or (state.model.age and trial.ratio <= 0):
        return (yield from refreshed(state, frame, task))
    return state


def _homeward(state: SQPState, local: Quadratics, scales: Scales, task: Task) -> Rounds[SQPState]:
    """A short step that aims inside the limits, by a share of how far x is outside them.

    SQP nears a curved limit from the outside, so a run that is cut short would have no answer.
    """
    meaning, norms = task.meaning, np.linalg.norm(local.slopes[task.meaning.limited], axis=1)
    distance = float(
        np.divide(meaning.broken(local.row), norms, out=0 * norms, where=norms > 0).max()
    )
    scales = scales._replace(margins=scales.margins + distance * norms / task.calls_left)
    radius = min(state.radius, GROWTH**2 * distance) or state.radius
    region = TrustRegion(local, branches(state.model.kinks, local, meaning), radius, scales, task)
    x = region.propose(np.zeros(task.freedom), state.multipliers, state.weights).x
    (row,) = yield Round.of(x[None])
    if not meaning.scores(row) < meaning.scores(local.row):
        return (yield from refreshed(replace(state, radius=radius / GROWTH), local.frame, task))
    model = state.model.with_row(x, row, local.frame, correction=True)
    return replace(state, x=x, value=float(meaning.scores(row)), model=model)


def _finish(state: SQPState, proposal: Proposal, region: TrustRegion) -> Rounds[SQPState]:
    """The model has nothing more to give. The descent ends, unless the model may be at fault."""
    model, frame, task = state.model, region.local.frame, region.task
    if model.age or not model.measured:
        return refreshed(state, frame, task)
    if state.smoothing > state.spacing:
        return refreshed(replace(state, smoothing=LAST_NARROWING * state.smoothing), frame, task)
    return ended(state, proposal, region)


def _eased(state: SQPState, scales: Scales, task: Task) -> SQPState:
    """With a lower penalty, if the limits would still hold. A high one costs the step digits."""
    needed = SAFETY * np.abs(state.multipliers[task.meaning.limited])
    if state.penalty_parameter > PENALTY and (PENALTY * needed < scales.most).all():
        return replace(state, penalty_parameter=state.penalty_parameter / PENALTY)
    return state


def _rippled(state: SQPState, trial: Trial, local: Quadratics, task: Task) -> bool:
    step, importance = (trial.model.x - local.x) @ local.frame.inverse, np.abs(state.multipliers)
    length, slope = np.linalg.norm(step), importance @ np.linalg.norm(local.slopes, axis=1)
    misfits = np.abs(trial.model.latest.row - local.at(step)[0])
    if state.setbacks <= len(state.x):  # so many are to be expected beside a corner
        misfits[take_cuts(task.meaning)] = 0.0
    misfit = importance @ np.maximum(misfits - OUTLIER * state.model.roughness, 0)
    return bool(misfit > slope * length * max(RIPPLE_CURVATURE * length, RIPPLE_ERROR))


def _after(state: SQPState, trial: Trial, length: float, task: Task) -> SQPState:
    """Move or stay, and choose the next radius and whether the next trial needs differences."""
    ratio, model, moved = trial.ratio, trial.model, trial.ratio > 0
    if not moved:
        model = model.back_at(state.model)
    radius = max((GROWTH if ratio > GOOD else 1) * length, state.radius / GROWTH)
    surprised = abs(ratio - 1) > TRUSTED
    state = replace(
        state,
        x=model.x,
        value=float(task.meaning.scores(model.latest.row)),
        model=model,
        spacing=trial.spacing,
        smoothing=float(np.clip(NARROWING * length, NARROWING * state.smoothing, state.smoothing)),
        radius=length / GROWTH if ratio < POOR else radius,
        failures=0 if moved else state.failures + 1,
        setbacks=max(state.setbacks + (ratio < POOR) - (ratio > GOOD), 0),
    )
    worn = moved and model.age > 0 and (surprised or model.age >= OLDEST)
    return replace(state, stale=worn or state.suspicious or (model.kinked and surprised))
