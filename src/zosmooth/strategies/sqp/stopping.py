"""When the method has nothing more to give, and whether its point is then a minimum."""

from dataclasses import replace

import numpy as np

from zosmooth.models.constants import FINEST_MOVE, OUTLIER, ROUNDING, corner
from zosmooth.rounds import Round
from zosmooth.schemes.base import DEFAULT_TOL, Rounds
from zosmooth.state import Status
from zosmooth.steps.merit import MOST_PENALTY, PENALTY
from zosmooth.steps.trust_region import Proposal, TrustRegion
from zosmooth.strategies.descent import accuracy
from zosmooth.strategies.sqp.state import SQPState

STATIONARY = 1e-3
"""x is a minimum if the merit's slope within this radius is this share of its variation."""


def is_spent(state: SQPState, proposal: Proposal, region: TrustRegion) -> bool:
    """Whether the proposal is not worth a call.

    A small trust region or a false curvature can hide a long, gentle slope. So a loose `tol` ends
    the descent only at a stationary point.
    """
    predicted, tol = region.decrease(proposal.x, proposal.row, proposal.weights), region.task.tol
    if state.setbacks > corner(len(state.x)) or not proposal.length:
        return True
    if predicted > _negligible(state, proposal, region, tol):
        return False
    finest = _negligible(state, proposal, region, min(tol, DEFAULT_TOL))
    return predicted <= finest or _is_stationary(state, region)


def _negligible(state: SQPState, proposal: Proposal, region: TrustRegion, tol: float) -> float:
    """A decrease in merit that does not matter at this relative accuracy."""
    row, meaning = region.local.row, region.task.meaning
    if meaning.broken(row).any():
        before, after = meaning.violations(np.array([row, proposal.row])) @ state.weights
        # However far off the limits are, steps towards them grow while the radius holds them back.
        held = proposal.length > max(state.radius / 2, STATIONARY) and after < before
        return float(before) * (ROUNDING if held else max(tol, FINEST_MOVE))
    value = float(meaning.values(row))
    gain = max(abs(state.first - value), STATIONARY * region.scales.variation)
    if abs(value) <= tol * gain and proposal.length <= max(tol, FINEST_MOVE):
        return tol * gain  # a minimum of 0 cannot be found to any relative accuracy
    roughness = float(np.abs(state.multipliers) @ state.model.roughness)
    return max(accuracy(value, value + gain, tol), roughness / OUTLIER)  # less could be luck


def ended(state: SQPState, proposal: Proposal, region: TrustRegion) -> Rounds[SQPState]:
    """Take the last step, and judge x. If it is infeasible, go on with a higher penalty."""
    task, secants = region.task, len(state.model.latest.moves)
    rise = -region.decrease(proposal.x, proposal.row, proposal.weights)
    if secants and rise > _negligible(state, proposal, region, task.tol):
        # The model is too curved for its own solver.
        return replace(state, model=state.model.with_secants(secants // 2))
    meaning, stationary = task.meaning, _is_stationary(state, region)
    infeasible = meaning.broken(region.local.row) @ state.weights > 0
    if infeasible and stationary and state.penalty_parameter < MOST_PENALTY:
        higher, radius = PENALTY * state.penalty_parameter, max(state.radius, STATIONARY)
        return replace(state, penalty_parameter=higher, radius=radius, setbacks=0)
    state = replace(state, status=Status.CONVERGED if stationary else Status.STALLED)
    (score,) = meaning.scores((yield Round.of(proposal.x[None])))
    return replace(state, x=proposal.x, value=float(score)) if score < state.value else state


def _is_stationary(state: SQPState, region: TrustRegion) -> bool:
    """By the merit's slope, which no curvature can hide. With none at all, x may be a saddle."""
    slope = region._replace(radius=STATIONARY).steepest(state.weights)
    penalty = float(region.task.meaning.broken(region.local.row) @ state.weights)
    return bool(
        region.local.slopes.any() and slope <= STATIONARY * (region.scales.variation + penalty)
    )
