"""One round: f at a few steps, and its gradient near the first, at a radius that f can resolve."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.bundle.model import Bundle, Cuts
from zosmooth.defaults.exact.hedging import hedged
from zosmooth.defaults.exact.surface import Surface
from zosmooth.estimators.stencil import mirrored, stencil
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

FINEST, FIRST, WIDEST = 1e-6, 0.01, 0.3
"""Radii of the differences, in steps. A fine one seldom spans a kink, and a wide one smooths."""

SHORTER = 0.03
"""The length of the extra probe that measures roughness, in radii."""

RESOLUTION = 0.1
"""The radius aims at roughness = RESOLUTION * radius^2 * slope. Curvature alone gives a sixth of
that, so on a smooth f the radius shrinks."""

FASTEST = 10.0
"""The most by which one measurement changes the radius, up or down."""

KEPT_FROM = 0.01
"""From this radius on, a probe is far enough from its centre to be a trial of its own."""

CEILING = 3.0
"""Among wide probes, a failure counts as this many times the usual change in f."""


class Sample(NamedTuple):
    values: Array
    """f at each step."""
    cuts: Cuts
    """One for each centre that gave a gradient."""
    best: tuple[Array, float, Array]
    """The best point, its value and its step."""
    roughness: float = math.nan
    """How far a short probe lay off the line from the first centre to its probe, if measured."""


def sample(
    bundle: Bundle, steps: Array, centres: int, radii: Array, surface: Surface, *, measure: bool
) -> Rounds[Sample]:
    """Evaluate the steps, and probe the first `centres` of them along `radii` times the frame."""
    task, axes, dim = surface.task, bundle.frame.__getitem__, len(radii)
    points, steps = _feasible(bundle, steps, task, centres, abs(radii[0]))
    every, gauged = np.arange(dim), task.rng.integers(dim, size=int(measure))
    parts = [Round.of(points), *(stencil(x, axes, every, radii) for x in points[:centres])]
    parts.append(stencil(points[0], axes, gauged, SHORTER * radii[gauged]))
    round, ends = Round.joined(parts), [len(points), len(points) + centres * dim]
    clusters = np.column_stack([np.arange(centres), np.arange(*ends).reshape(centres, dim)])
    found = yield from hedged(round, clusters, surface.values, task)
    values, probes, short = np.split(found, ends)
    probes, lengths = probes.reshape(centres, dim), np.tile(radii, (centres, 1))

    with np.errstate(invalid="ignore"):  # failed calls are infinite, and their differences NaN
        roughness = np.abs(short - values[0] - SHORTER * (probes[0, gauged] - values[0]))
        i, j = np.nonzero(np.isinf(probes) & np.isfinite(values[:centres, None]))
        if len(i):  # try the opposite side
            lengths[i, j] *= -1
            probes[i, j] = yield from surface.values(points[i] + lengths[i, j, None] * axes(j))
        slopes = (probes - values[:centres, None]) / lengths
    (usable,) = np.nonzero(np.isfinite(slopes).all(axis=1) & slopes.any(axis=1))

    first = int(values.argmin())
    best = points[first], float(values[first]), steps[first]
    if abs(radii[0]) >= KEPT_FROM and probes.min() < best[1]:
        centre, axis = divmod(int(probes.argmin()), dim)
        offset = lengths[centre, axis] * (every == axis)
        best = points[centre] + offset @ bundle.frame, float(probes.min()), steps[centre] + offset
    cuts = Cuts(steps[usable], values[usable], slopes[usable])
    return Sample(values, cuts, best, float(roughness[0]) if measure else math.nan)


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
    rises = np.sort(np.abs(values[values < np.inf] - bundle.value))
    usual = max(float(rises[(len(rises) - 1) // 2]) if len(rises) else 0.0, least)
    forward, back = np.minimum(values, bundle.value + CEILING * usual).reshape(2, dim)
    slopes = ((forward - back) / (2 * radius))[None][: int((forward != back).any())]
    cuts = Cuts(np.zeros_like(slopes), np.full(len(slopes), bundle.value), slopes)
    side, axis = divmod(int(values.argmin()), dim)
    step = (-radius if side else radius) * (every == axis)
    return Sample(values, cuts, (round.row(int(values.argmin())), float(values.min()), step))


def next_radius(radius: float, seen: Sample) -> float:
    """The radius at which roughness and curvature spoil a difference about equally.

    That is the square root of their ratio, as for noise (Moré and Wild, "Estimating Derivatives of
    Noisy Simulations", 2012). Rounding, ripples and jumps all count as roughness.
    """
    wanted = radius
    if not len(seen.cuts.values):
        wanted = math.inf if seen.values[0] < math.inf else radius
    elif math.isfinite(seen.roughness):
        wanted = math.sqrt(seen.roughness / (RESOLUTION * np.linalg.norm(seen.cuts.slopes[0])))
    return min(max(wanted, radius / FASTEST, FINEST), radius * FASTEST, WIDEST)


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
