"""Forward differences of a whole row, within the domain and at a spacing that f can resolve."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import pinv, qr

from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.models.constants import SMOOTHING
from zosmooth.models.differences import differences
from zosmooth.models.hedging import at_radius
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.surface import BLOCKED
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

FINEST = 1e-7
"""The least spacing, in the variables' sizes: about the root of a careful computation's error."""

COARSE, ENOUGH = 1e-3, 0.03
"""Differences at less than the second share of the best spacing are taken again, at the first or
more. It resolves six digits."""


class Probes(NamedTuple):
    """Around x, where the row is `row`, it changes by `changes` along each of `steps`."""

    x: Array
    row: Array
    steps: Array
    changes: Array
    measured: Array
    """Each number's roughness, or 0 if that was not measured."""

    def slopes(self, guess: Array) -> Array:
        """The slopes along the frame that are nearest to the guess, and agree with every probe."""
        misfits = self.changes - self.steps @ guess.T
        return guess + misfits.T @ pinv(self.steps, rtol=BLOCKED).T if len(misfits) else guess

    def roughness(self, expected: Array) -> Array:
        """If no probe changed a number at all, the change expected of it was lost in rounding."""
        lost = np.abs(self.steps @ expected.T).max(axis=0, initial=0.0)
        return np.where(self.changes.any(axis=0), self.measured, lost)


def probed(
    x: Array, frame: Frame, spacing: float, task: Task, *, gauged: bool, smoothed: bool = False
) -> Rounds[Probes]:
    """Evaluate x and probe beside it. The gauge of roughness moves every variable."""
    count, project = len(frame.axes), task.domain.project
    scatter = task.rng.standard_normal(count) / math.sqrt(count)
    centre = project(x + SMOOTHING * FINEST * scatter @ frame.axes) if smoothed else x
    offsets = np.copysign(spacing * task.rng.uniform(0.7, 1, count), scatter)[:, None] * frame.axes
    offsets = _within(centre, offsets, frame, task.domain) - centre

    def evaluate(round: Round) -> Rounds[Array]:
        return (yield round.mapped(project))

    points, gauges = np.array([centre, x][: 1 + smoothed]), np.arange(count)[None][: int(gauged)]
    rows, (changes,), (signs,), roughness = yield from differences(
        points, 1, offsets.__getitem__, np.ones(count), gauges, evaluate, at_radius(spacing, task)
    )
    good = ~np.isnan(changes[:, 0])
    steps = (project(centre + signs[:, None] * offsets) - centre)[good] @ frame.inverse
    return Probes(x, rows[-1], steps, changes[good], np.nan_to_num(roughness))


def _within(x: Array, offsets: Array, frame: Frame, domain: Domain) -> Array:
    """A point for each offset. Beside a boundary, they are the most independent of both sides'."""
    forward, wanted = domain.project(x + offsets), offsets @ frame.inverse
    if np.allclose((forward - x) @ frame.inverse, wanted, 0, BLOCKED * np.abs(wanted).max()):
        return forward
    both = np.concatenate([forward, domain.project(x - offsets)])
    return both[qr(((both - x) @ frame.inverse).T, mode="r", pivoting=True)[1][: len(offsets)]]
