"""Forward differences of a whole row, within the domain and at a spacing that f can resolve."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import pinv, qr

from zosmooth._types import Array
from zosmooth.defaults.exact.hedging import asked, at_radius, hedged
from zosmooth.defaults.exact.sqp.frame import Frame
from zosmooth.defaults.exact.surface import BLOCKED
from zosmooth.domains import Domain
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

FINEST, WIDEST = 1e-7, 0.1
"""The range of the spacing, in the variables' sizes. The first is about the root of a careful
computation's error."""

SHORTER = 0.01
"""The length of the extra probe that measures roughness, in spacings. Curvature hardly shows."""

COARSE, ENOUGH = 1e-3, 0.03
"""Differences at less than the second share of the best spacing are taken again, at the first or
more. It resolves six digits."""

SMOOTHING = 30.0
"""Differences that must keep off a kink are taken at a random point this many spacings away."""


class Differences(NamedTuple):
    """Around x, where the row is `row`, it changes by `changes` along each of `steps`."""

    x: Array
    row: Array
    steps: Array
    changes: Array
    gauged: bool
    """Whether the last step is the short one that measures roughness."""

    def slopes(self, guess: Array) -> Array:
        """The slopes along the frame that are nearest to the guess, and agree with every probe."""
        count = len(self.steps) - self.gauged
        misfits = self.changes[:count] - self.steps[:count] @ guess.T
        return guess + misfits.T @ pinv(self.steps[:count], rtol=BLOCKED).T if count else guess

    def roughness(self, slopes: Array, expected: Array) -> Array:
        """How far each number lies off its plane at the short probe. If no probe changed it at all,
        then the change that was expected has been lost in its rounding.
        """
        off = np.abs(self.changes[-1] - slopes @ self.steps[-1]) if self.gauged else 0.0
        lost = np.abs(self.steps @ expected.T).max(axis=0, initial=0.0)
        return np.where(self.changes.any(axis=0), off, lost)


def differences(
    x: Array, frame: Frame, spacing: float, task: Task, *, gauged: bool, smoothed: bool = False
) -> Rounds[Differences]:
    """Evaluate x and probe beside it, in one round. Failed probes are tried on the other side."""
    count, project = len(frame.axes), task.domain.project
    scatter = task.rng.standard_normal(count) / math.sqrt(count)
    centre = project(x + smoothed * SMOOTHING * FINEST * scatter @ frame.axes) if smoothed else x
    offsets = np.copysign(spacing * task.rng.uniform(0.7, 1, count), scatter)[:, None] * frame.axes
    probes = _within(centre, offsets, frame, task.domain)
    gauge = project(centre + SHORTER * (probes - centre).sum(axis=0) / math.sqrt(count))
    centres, points = np.array([x, centre][: 1 + smoothed]), np.vstack([probes, *[gauge] * gauged])
    round, cluster = Round.of(np.concatenate([centres, points])), np.arange(1 + count) + smoothed
    every = (yield from hedged(round, cluster[None], asked, at_radius(spacing, task))).copy()
    row, middle, rows = every[0], every[len(centres) - 1], every[len(centres) :]
    failed = np.isnan(rows[:, 0])
    if failed[:count].any() and not np.isnan(row[0] + middle[0]):
        points[failed] = project(2 * centre - points[failed])
        rows[failed] = yield Round.of(points[failed])
    good = ~np.isnan(rows[:, 0] + middle[0])
    steps = (points[good] - centre) @ frame.inverse
    return Differences(x, row, steps, rows[good] - middle, gauged and bool(good[-1]))


def _within(x: Array, offsets: Array, frame: Frame, domain: Domain) -> Array:
    """A point for each offset. Beside a boundary, they are the most independent of both sides'."""
    forward, wanted = domain.project(x + offsets), offsets @ frame.inverse
    if np.allclose((forward - x) @ frame.inverse, wanted, 0, BLOCKED * np.abs(wanted).max()):
        return forward
    both = np.concatenate([forward, domain.project(x - offsets)])
    return both[qr(((both - x) @ frame.inverse).T, mode="r", pivoting=True)[1][: len(offsets)]]
