"""Trying a proposal, and correcting it if it has left a narrow valley."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.outputs.jacobian import COARSE, ENOUGH, FINEST, probed
from zosmooth.models.outputs.kinks import branches
from zosmooth.models.outputs.model import OutputModel
from zosmooth.models.outputs.quadratics import Quadratics
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.steps.trust_region import Proposal, TrustRegion
from zosmooth.strategies.sqp.state import SQPState

POOR = 0.1
"""A step is poor if it gains less than this share of the predicted decrease. It is then corrected,
if the model expects that much more of it. If it stays poor, the radius shrinks."""

CORRECTIONS = 3
"""The most that one step gets. Each costs a call."""


RESERVE = 6
"""Differences take three calls besides the probes: x, their centre and a gauge. They must leave
three more, for getting back inside the limits."""


class Trial(NamedTuple):
    model: OutputModel
    """At the point tried; or where the step began, if f failed."""
    spacing: float
    ratio: float = -math.inf
    """Of the actual decrease in merit to the predicted one."""


def tried(state: SQPState, proposal: Proposal, region: TrustRegion) -> Rounds[Trial]:
    """Evaluate the proposal: with differences if the model needs them or a wide round has room.

    A poor step beside a kink gets them afterwards, for the sake of the cut.
    """
    task, frame = region.task, region.local.frame
    affordable = task.calls_left > task.freedom + RESERVE
    if not (affordable and (state.stale or task.fill > task.freedom)):
        (row,) = yield Round.of(proposal.x[None])
        if np.isnan(row[0]):
            return Trial(state.model, state.spacing)
        ratio = region.ratio(proposal, proposal.x, row)
        if not (affordable and state.model.kinked and ratio < POOR):
            model = state.model.with_row(proposal.x, row, frame, correction=False)
            return (yield from _corrected(Trial(model, state.spacing, ratio), proposal, region))
    trial = yield from differenced(state, proposal.x, frame, task)
    if trial.model is state.model:
        return trial
    ratio = region.ratio(proposal, proposal.x, trial.model.latest.row)
    return (yield from _corrected(trial._replace(ratio=ratio), proposal, region))


def differenced(state: SQPState, x: Array, frame: Frame, task: Task) -> Rounds[Trial]:
    """Take differences at x; and again, more widely, if they show that f is too rough for them."""
    spacing = max(state.spacing, state.smoothing)
    gauged = state.suspicious or state.spacing > FINEST
    smoothed = state.suspicious or state.model.kinked
    while True:
        seen = yield from probed(x, frame, spacing, task, gauged=gauged, smoothed=smoothed)
        if np.isnan(seen.row[0]):
            return Trial(state.model, state.spacing)
        model = state.model.with_probes(seen, frame, spacing, task.meaning)
        best = model.spacing(frame, np.abs(state.multipliers))
        if spacing >= min(ENOUGH * best, COARSE):
            return Trial(model, best)
        spacing, gauged = max(best, COARSE), True


def refreshed(state: SQPState, frame: Frame, task: Task) -> Rounds[SQPState]:
    """The state with new differences at its own point."""
    model, spacing, _ = yield from differenced(state, state.x, frame, task)
    return replace(
        state, model=replace(model, anchor=None, age=0), spacing=spacing, stale=model.kinked
    )


def _corrected(best: Trial, first: Proposal, region: TrustRegion) -> Rounds[Trial]:
    """Solve again, with a model that is exact where the step has landed (Fletcher, "Second Order
    Corrections for Non-differentiable Optimization", 1982).
    """
    x, frame, proposal = region.local.x, region.local.frame, first
    for _ in range(CORRECTIONS):
        if best.ratio >= POOR:
            break
        model, step = best.model, (best.model.x - x) @ frame.inverse
        landed = Quadratics.of(model.latest, frame)
        beside = branches(model.kinks, landed, region.task.meaning)
        again = region._replace(
            local=landed.seen_from(x),
            branches=beside._replace(gaps=beside.gaps - beside.slopes @ step),
            radius=first.length,
        )
        proposal = again.propose(step, proposal.multipliers, first.weights)
        nearby = 0 < frame.length(proposal.x - model.x) <= first.length
        expected = region.ratio(first, proposal.x, proposal.row)
        if not nearby or expected < max(best.ratio, 0) + POOR:
            break
        (row,) = yield Round.of(proposal.x[None])
        if not (ratio := region.ratio(first, proposal.x, row)) > best.ratio:
            break
        best = Trial(model.with_row(proposal.x, row, frame, correction=True), best.spacing, ratio)
    return best
