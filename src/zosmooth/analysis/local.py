"""One round of central differences at the answer, and the model of f that it gives."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import ROUNDING
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task

GAUGE = np.array([[-0.3], [-0.15], [0.15], [0.3]])
"""Points on the frame's diagonal, whose fourth difference with the centre shows f's roughness."""

SIGNAL = 3.0
"""A change is told from roughness at so many times it."""


class Local(NamedTuple):
    """f at x, in steps along the rows of `frame`.

    `root.T @ root` is what the data tell of such a step: the root is the Jacobian of the terms, or
    a root of the Hessian of minus the log-likelihood. Its singular values up to `floor` are noise.
    """

    frame: Array
    row: Array
    slopes: Array  # a row for each step
    root: Array
    floor: float
    extra: Array  # the rows of any other points that were called with it


def calls(dim: int, kind: str) -> int:
    return 1 + len(GAUGE) + (dim * (dim + 1) if kind == "likelihood" else 2 * dim)


def differenced(
    x: Array, frame: Array, extra: Array, kind: str, task: Task
) -> Rounds[Local | None]:
    """None if too many calls fail. For terms, one side of each step will do."""
    dim, meaning = len(frame), task.meaning
    first, second = np.triu_indices(dim * (kind == "likelihood"), 1)
    steps = np.vstack([frame, (frame[first] + frame[second]) / 2])
    offsets = np.vstack([0 * x, GAUGE * frame.mean(axis=0), steps, -steps, extra])
    seeds = draw_seeds(task.rng, 1).repeat(len(offsets)) if task.feedback == "stochastic" else None
    rows = yield replace(Round.of(task.domain.project(x + offsets), seeds), inside=False)

    cuts = np.cumsum([len(GAUGE), len(steps), len(steps)])
    gauges, above, below, _ = np.split(rows[1:] - rows[0], cuts)
    roughness = np.nan_to_num([1, -4, -4, 1] @ gauges)[: meaning.terms] / math.sqrt(70)
    slopes = np.where(
        np.isnan(below), above, np.where(np.isnan(above), -below, (above - below) / 2)
    )
    noise = float(np.linalg.norm(roughness) + ROUNDING * np.linalg.norm(rows[0, : meaning.terms]))
    if kind == "likelihood":
        bends = (above + below)[:, 0]
        hessian = np.diag(bends[:dim])
        hessian[first, second] = 2 * bends[dim:] - (bends[first] + bends[second]) / 2
        if np.isnan(hessian).any():
            return None
        levels, axes = np.linalg.eigh(hessian, "U")
        root, floor = (axes * np.sqrt(levels.clip(0))).T, math.sqrt(SIGNAL**2 * dim * noise)
    else:
        root, floor = slopes[:, : meaning.terms].T, SIGNAL * noise
    if np.isnan(slopes).any():
        return None
    return Local(frame, rows[0], slopes[:dim], root, floor, rows[len(rows) - len(extra) :])
