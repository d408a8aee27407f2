"""The Lagrange multipliers of the active limits, from the calls of a converged run's last check."""

import numpy as np
from scipy.optimize import lsq_linear

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.outputs.losses import Dual
from zosmooth.schemes.base import Task

STEP, ALONE = 1e-3, 1e-3
"""Slopes are from the calls whose moves are nearest to the first share of a size, and in which no
other variable has moved by over the second share of that."""

ACTIVE = 1e-6
"""A limit, a bound or a kink is active if it lies within this share of the sizes."""

BALANCED = 0.02
"""The share of the slopes that may be left unexplained, or differ between the two sides."""


def multipliers(answer: Point, points: Array, rows: Array, task: Task) -> dict[int, float]:
    """For each active limit, by its place: the change in the value for each unit that it is raised.

    There are none unless the slopes balance in just one way, as they do not at an unknown kink.
    """
    meaning, sizes = task.meaning, np.where(task.sizes > 0, task.sizes, 1.0)
    real = ~task.lattice.discrete if task.lattice else np.ones(task.freedom, bool)
    moves = task.domain.coordinates(points - answer.x) / sizes
    sides = [_slopes(sign * moves, sign * (rows - answer.row))[real] for sign in (1, -1)]
    slopes = np.where(
        np.isnan(sides[0]), sides[1], np.where(np.isnan(sides[1]), sides[0], np.mean(sides, 0))
    )
    if not real.any() or np.isnan(slopes).any():
        return {}
    near, outputs = ACTIVE * np.linalg.norm(slopes, axis=0), answer.row[meaning.limited]
    at_low, at_high = (
        (room <= near[meaning.limited]) & (near[meaning.limited] > 0)
        for room in (outputs - meaning.low, meaning.high - outputs)
    )
    (active,) = np.nonzero(at_low | at_high)

    # Each unknown weighs one of the columns of `mix`, which combine the numbers of a row.
    dual, count = meaning.loss.dual(meaning.terms), meaning.terms
    terms = np.eye(meaning.width, count)
    terms = np.hstack([terms, -terms]) if dual.mirrored else terms
    low, high = _pulls(answer.row @ terms, near @ np.abs(terms), dual)
    fixed, free = terms @ np.where(low == high, low, 0.0), low < high
    fixed[-1] += meaning.composite
    mix = np.hstack([terms[:, free], np.eye(meaning.width)[:, count + active]])
    normals, room = task.domain.faces(answer.x)
    normals = task.domain.coordinates(normals) * sizes
    normals = normals[room <= ACTIVE * np.linalg.norm(normals, axis=1)][:, real]
    normals = normals[normals.any(axis=1)]
    matrix, wanted = np.hstack([slopes @ mix, normals.T]), -slopes @ fixed
    lowest = np.r_[low[free], np.where(at_low[active], -np.inf, 0), np.zeros(len(normals))]
    highest = np.r_[high[free], np.where(at_high[active], np.inf, 0), np.full(len(normals), np.inf)]
    if dual.averaged and free.any():
        weight = np.abs(slopes[:, :count]).max()
        matrix = np.vstack([matrix, weight * (np.arange(len(lowest)) < free.sum())])
        wanted = np.append(wanted, weight * (1 - low[~free].sum()))
    units = np.linalg.norm(matrix, axis=0)
    if not len(active) or np.linalg.matrix_rank(matrix / units.clip(1e-300), STEP) < len(units):
        return {}
    found = lsq_linear(matrix / units, wanted, (lowest * units, highest * units), "bvls").x / units

    weights = fixed + mix @ found[: mix.shape[1]]
    kinks = np.abs(np.nan_to_num(sides[0] - sides[1])) @ np.abs(weights)
    misfit = max(np.linalg.norm(matrix @ found - wanted), np.linalg.norm(kinks))
    if misfit > BALANCED * np.linalg.norm(np.abs(slopes) @ np.abs(weights)):
        return {}
    return {int(place): -float(weights[count + place]) for place in active}


def _slopes(moves: Array, changes: Array) -> Array:
    """A row for each axis, from a call that went up along it alone; NaN if there is none."""
    places, lengths = np.abs(moves).argmax(axis=1), moves.max(axis=1)
    alone = (np.abs(moves) > ALONE * lengths[:, None]).sum(axis=1) == 1
    (good,) = np.nonzero(alone & (lengths > ACTIVE) & ~np.isnan(changes).any(axis=1))
    good = good[np.argsort(-np.abs(np.log(lengths[good] / STEP)), kind="stable")]
    slopes = np.full((moves.shape[1], changes.shape[1]), np.nan)
    slopes[places[good]] = changes[good] / lengths[good, None]
    return slopes


def _pulls(terms: Array, near: Array, dual: Dual) -> tuple[Array, Array]:
    """The least and the greatest slope of the loss in each term."""
    if dual.softness:
        slopes = (terms / dual.softness).clip(dual.low, dual.high)
        return slopes, slopes
    if dual.averaged:  # the kink is at the smallest term that counts
        terms = terms - np.sort(terms)[::-1][int(np.ceil(1 / dual.high - 1e-9)) - 1]
    return np.where(terms > near, dual.high, dual.low), np.where(terms < -near, dual.low, dual.high)
