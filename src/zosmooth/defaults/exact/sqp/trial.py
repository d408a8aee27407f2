"""Trying a proposal, and correcting it if it has left a narrow valley."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.sqp.frame import Frame
from zosmooth.defaults.exact.sqp.jacobian import COARSE, ENOUGH, FINEST, differences
from zosmooth.defaults.exact.sqp.knowledge import Knowledge
from zosmooth.defaults.exact.sqp.model import Quadratics
from zosmooth.defaults.exact.sqp.proposal import Proposal, Region
from zosmooth.defaults.exact.sqp.state import Modelling
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

CORRECTIONS, NEARBY = 3, 0.3
"""A step gets up to so many corrections, each shorter than this share of it."""

WORTHWHILE = 0.25
"""A step that gains less than this share of the predicted decrease is corrected, if the model
expects that much more of it."""

SPARE_CALLS = 3
"""Differences take at most this many calls more than there are variables."""


class Trial(NamedTuple):
    known: Knowledge
    """At the point tried; or where the step began, if f failed."""
    spacing: float
    ratio: float = -math.inf
    """Of the actual decrease in merit to the predicted one."""


def tried(state: Modelling, proposal: Proposal, region: Region) -> Rounds[Trial]:
    """Evaluate the proposal: with differences if the model needs them or a wide round has room.

    A poor step beside a kink gets them afterwards, for the sake of the cut.
    """
    task, frame = region.task, region.local.frame
    affordable = task.calls_left > task.freedom + SPARE_CALLS
    if not (affordable and (state.stale or task.fill > task.freedom)):
        (row,) = yield Round.of(proposal.x[None])
        if np.isnan(row[0]):
            return Trial(state.known, state.spacing)
        ratio = region.ratio(proposal, proposal.x, row)
        if not (affordable and state.known.kinked and ratio < WORTHWHILE):
            known = state.known.with_row(proposal.x, row, frame, correction=False)
            return (yield from _corrected(Trial(known, state.spacing, ratio), proposal, region))
    trial = yield from differenced(state, proposal.x, frame, task)
    if trial.known is state.known:
        return trial
    ratio = region.ratio(proposal, proposal.x, trial.known.model.row)
    return (yield from _corrected(trial._replace(ratio=ratio), proposal, region))


def differenced(state: Modelling, x: Array, frame: Frame, task: Task) -> Rounds[Trial]:
    """Take differences at x; and again, more widely, if they show that f is too rough for them."""
    spacing, gauged = (
        max(state.spacing, state.smoothing),
        state.suspicious or state.spacing > FINEST,
    )
    smoothed = state.suspicious or state.known.kinked
    while True:
        seen = yield from differences(x, frame, spacing, task, gauged=gauged, smoothed=smoothed)
        if np.isnan(seen.row[0]):
            return Trial(state.known, state.spacing)
        known = state.known.with_differences(seen, frame, spacing, task.meaning)
        best = known.spacing(frame, np.abs(state.multipliers))
        if spacing >= min(ENOUGH * best, COARSE):
            return Trial(known, best)
        spacing, gauged = max(best, COARSE), True


def refreshed(state: Modelling, frame: Frame, task: Task) -> Rounds[Modelling]:
    """The state with new differences at its own point."""
    known, spacing, _ = yield from differenced(state, state.x, frame, task)
    return replace(state, known=replace(known, age=0), spacing=spacing, stale=known.kinked)


def _corrected(best: Trial, first: Proposal, region: Region) -> Rounds[Trial]:
    """Solve again, with a model that is exact where the step has landed (Fletcher, "Second Order
    Corrections for Non-differentiable Optimization", 1982).
    """
    x, frame, proposal = region.local.x, region.local.frame, first
    for _ in range(CORRECTIONS):
        if best.ratio >= WORTHWHILE:
            break
        known, step = best.known, (best.known.x - x) @ frame.inverse
        landed = Quadratics.of(known.model, frame)
        branches = known.kinks.beside(landed, region.task.meaning)
        again = region._replace(
            local=landed.seen_from(x),
            branches=branches._replace(gaps=branches.gaps - branches.slopes @ step),
            radius=first.length,
        )
        proposal = again.propose(step, proposal.multipliers, first.weights)
        nearby = 0 < frame.length(proposal.x - known.x) <= NEARBY * first.length
        expected = region.ratio(first, proposal.x, proposal.row)
        if not nearby or expected < max(best.ratio, 0) + WORTHWHILE:
            break
        (row,) = yield Round.of(proposal.x[None])
        if not (ratio := region.ratio(first, proposal.x, row)) > best.ratio:
            break
        best = Trial(known.with_row(proposal.x, row, frame, correction=True), best.spacing, ratio)
    return best
