"""When the method has nothing more to give, and whether its point is then a minimum."""

import math
from dataclasses import replace

import numpy as np

from zosmooth.defaults.exact.descent import FINEST_MOVE, ROUNDING, accuracy
from zosmooth.defaults.exact.sqp.proposal import Proposal, Region
from zosmooth.defaults.exact.sqp.state import MOST_PRESSURE, PRESSURE, Modelling
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds
from zosmooth.state import Status

STATIONARY = 1e-3
"""x is a minimum if the merit's slope within this radius is this share of its variation."""

SLOPE_ERROR, STEEPEST = 10.0, 0.05
"""On a rough f, slopes are known only to the first times the spacing. Up to the second will do
to raise the pressure. A minimum that only this allows is left for another descent to confirm."""

DISCERNIBLE = 0.3
"""A decrease below this share of the merit's roughness cannot be told from luck."""

PATIENCE_PER_VARIABLE, PATIENCE = 1, 10
"""The setbacks that the method bears. A corner can take one for each of its sides."""


def negligible(state: Modelling, proposal: Proposal, region: Region) -> float:
    """A decrease in merit that is not worth a step."""
    row, task = region.local.row, region.task
    if task.meaning.broken(row).any():
        before, after = task.meaning.violations(np.array([row, proposal.row])) @ state.weights
        # However far off the limits are, steps towards them grow while the radius holds them back.
        held = proposal.length > max(state.radius / 2, STATIONARY) and after < before
        return float(before) * (ROUNDING if held else max(task.tol, FINEST_MOVE))
    value = float(task.meaning.values(row))
    gain = max(abs(state.first - value), STATIONARY * region.scales.variation)
    if abs(value) <= task.tol * gain and proposal.length <= max(task.tol, FINEST_MOVE):
        return task.tol * gain  # no relative accuracy can be had in an f that falls to 0
    roughness = float(np.abs(state.multipliers) @ state.known.roughness)
    return max(accuracy(value, replace(task, value=value + gain)), DISCERNIBLE * roughness)


def out_of_patience(state: Modelling) -> bool:
    return state.setbacks > PATIENCE_PER_VARIABLE * len(state.x) + PATIENCE


def ended(state: Modelling, proposal: Proposal, region: Region) -> Rounds[Modelling]:
    """Take the last step, and judge x by the slope of the merit, which no curvature can hide."""
    task = region.task
    slope = region._replace(radius=STATIONARY).steepest(state.weights)
    penalty = float(task.meaning.broken(region.local.row) @ state.weights)
    share, usual = max(STATIONARY, math.sqrt(task.tol)), region.scales.variation + penalty
    rough = max(share, min(SLOPE_ERROR * state.spacing, STEEPEST))
    if not region.local.slopes.any():  # x may be a saddle
        slope = math.inf
    if penalty and slope <= rough * usual and state.pressure < MOST_PRESSURE:
        pressure, radius = PRESSURE * state.pressure, max(state.radius, STATIONARY)
        return replace(state, pressure=pressure, radius=radius, setbacks=0)
    state = replace(state, status=Status.CONVERGED if slope <= share * usual else Status.STALLED)
    (score,) = task.meaning.scores((yield Round.of(proposal.x[None])))
    return replace(state, x=proposal.x, value=float(score)) if score < state.value else state
