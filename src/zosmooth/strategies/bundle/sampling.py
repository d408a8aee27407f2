"""The round of a bundle step: f at a few multiples of the proposal, and gradients near them."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.stencil import mirrored
from zosmooth.models.bundle import Bundle
from zosmooth.models.constants import SCATTER, SMOOTHING
from zosmooth.models.cuts import Cuts
from zosmooth.models.differences import WIDE, differences, failure_penalty, usual_change
from zosmooth.models.hedging import spares
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds, Task

MULTIPLES = np.array([1.0, 3.0, 0.4])
"""Of the proposal, which a round tries. The gradient is taken at the first."""

FEW_VARIABLES = 8
"""Up to here the last multiple does not repay its call."""

MOST_SCATTER = 0.1
"""However wide the differences are, the first gradient is within this share of a step."""

MORE_MULTIPLES = 0.4, 4.0
"""A round with room for more draws them from this range, evenly in their logarithms."""

_LOGS = np.log(MORE_MULTIPLES)


class Trials(NamedTuple):
    """The steps to try, and their multiples of the proposal. The first `centres` get gradients."""

    steps: Array
    multiples: Array
    centres: int
    signs: Array  # the side of each axis on which the probes go

    @staticmethod
    def around(proposal: Array, radius: float, task: Task) -> "Trials":
        """A wide round is filled with more gradients, and what is left with more multiples.

        Those gradients are scattered a step around the proposal, and are the paper's batch. They
        sample the smoothed f, whose curvature shows in how they differ.
        """
        dim = len(proposal)
        usual, gradient = MULTIPLES[: 2 + (dim > FEW_VARIABLES)], dim + 1 + spares(dim + 1, task)
        room = max(min(task.fill, task.calls_left) - gradient - len(usual), 0)
        more, rest = divmod(room, gradient)
        drawn = np.exp(task.rng.uniform(_LOGS[0], _LOGS[1], more + rest))
        multiples = np.concatenate([usual[:1], drawn, usual[1:]])
        scatter = task.rng.standard_normal((1 + more, dim)) / math.sqrt(dim)
        steps = multiples[:, None] * proposal
        steps[0] += min(max(SMOOTHING * radius, SCATTER), MOST_SCATTER) * scatter[0]
        steps[1 : 1 + more] += (np.linalg.norm(proposal) or 1.0) * scatter[1:]
        return Trials(steps, multiples, 1 + more, np.copysign(1.0, scatter[0]))


class Sample(NamedTuple):
    values: Array
    """f at each step."""
    cuts: Cuts
    """One for each centre that gave a gradient."""
    best: tuple[Array, float, Array]
    """The best point, its value and its step."""
    roughness: float = math.nan


def sample(
    bundle: Bundle, trials: Trials, radius: float, surface: Surface, *, gauged: bool
) -> Rounds[Sample]:
    """Evaluate the trials, with differences of this radius along the bundle's frame."""
    task, axes, centres = surface.task, bundle.frame.__getitem__, trials.centres
    points, steps = _feasible(bundle, trials.steps, task, centres, radius)
    gauges, radii = task.rng.integers(task.freedom, size=(int(gauged), 1)), radius * trials.signs
    values, rises, lengths, roughness = yield from differences(
        points, centres, axes, radii, gauges, surface.values, task
    )
    slopes, first = rises / lengths, int(values.argmin())
    (usable,) = np.nonzero(np.isfinite(slopes).all(axis=1) & slopes.any(axis=1))
    best = points[first], float(values[first]), steps[first]
    if radius >= WIDE and len(usable):
        probes = values[usable, None] + rises[usable]
        place, axis = divmod(int(probes.argmin()), task.freedom)
        if probes.min() < best[1]:
            own = usable[place]
            offset = lengths[own, axis] * (np.arange(task.freedom) == axis)
            best = points[own] + offset @ bundle.frame, float(probes.min()), steps[own] + offset
    cuts = Cuts.of(steps[usable], values[usable], slopes[usable])
    return Sample(values, cuts, best, float(roughness))


def sample_widely(bundle: Bundle, least: float, surface: Surface) -> Rounds[Sample]:
    """The gradient at x of f smoothed over a whole step, with failures counted as high values.

    This serves where a step gave no gradient: beyond a wall, or on the tread of a staircase. The
    sides that are blocked give the wall's normal, so later steps slide along it. `least` is the
    smallest change in f to call usual.
    """
    dim = len(bundle.frame)
    radius, every = math.sqrt(dim), np.arange(dim)  # a unit step moves 1 / sqrt(d) along an axis
    round = mirrored(bundle.x, bundle.frame.__getitem__, every, np.full(dim, radius))
    values = yield from surface.values(round)
    highest = failure_penalty(max(usual_change(values - bundle.value), least))
    forward, back = np.minimum(values - bundle.value, highest).reshape(2, dim)
    slopes = ((forward - back) / (2 * radius))[None][: int((forward != back).any())]
    cuts = Cuts.of(np.zeros_like(slopes), np.full(len(slopes), bundle.value), slopes)
    side, axis = divmod(int(values.argmin()), dim)
    step = (-radius if side else radius) * (every == axis)
    return Sample(values, cuts, (round.row(int(values.argmin())), float(values.min()), step))


def _feasible(
    bundle: Bundle, steps: Array, task: Task, centres: int, radius: float
) -> tuple[Array, Array]:
    """The points of these steps, moved within any bounds, and the steps that now reach them.

    The centres go far enough in for their probes, so that the cuts are those of f itself.
    """
    frame, domain = bundle.frame, task.domain
    points = bundle.x + steps @ frame
    if domain.bounds() is None:
        return points, steps
    inset = domain.within_bounds(radius * np.abs(frame).max(axis=0))
    inside = np.concatenate([inset.project(points[:centres]), domain.project(points[centres:])])
    # On the simplex the last variable follows from the others, so it is left out.
    moves, axes = (inside - points)[:, : len(frame)], frame[:, : len(frame)]
    if moves.any():
        with suppress(np.linalg.LinAlgError):  # a frame that has collapsed is soon replaced
            steps = steps + np.linalg.solve(axes.T, moves.T).T
    return inside, steps
