"""The table as the search reads it: its centre, its progress, and the calls worth fitting."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.calls.point import Point
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.gaussian.features import Features
from zosmooth.models.gaussian.process import MOST_NEAREST
from zosmooth.schemes.base import Task
from zosmooth.state import HUGE_VALUE

WINDOW, LEAST_GAIN = 4, 1e-5
"""The search has stalled when so many times d + 1 calls gain less than this share of all so far."""

MOST_CALLS = 5 * MOST_NEAREST
"""Only the nearest so many are sorted through, however long the table is."""


class Calls(NamedTuple):
    """Those of the table, with each one's merit. The search has made those from `first` on."""

    points: Array
    rows: Array
    merits: Array
    first: int
    centre: int

    @staticmethod
    def of(task: Task, age: int, weights: Array | None, *, restarted: bool) -> "Calls":
        """The search has made the last `age` calls. If `restarted`, only they may be the centre."""
        (points, rows), meaning = task.calls(), task.meaning
        rows, ended = rows.clip(-HUGE_VALUE, HUGE_VALUE), max(age - len(task.pending()), 0)
        first = max(len(rows) - ended, 0)
        if weights is None:
            merits = meaning.calibrated(calibration(rows, task)).scores(rows)
        else:
            merits = meaning.merits(weights, rows)
        merits = np.where(np.isnan(meaning.values(rows)), np.inf, merits)
        if restarted and (merits[first:] < np.inf).any():
            merits[:first] = np.inf
        return Calls(points, rows, merits, first, int(merits.argmin()))

    @property
    def best(self) -> Point:
        return Point(x=self.points[self.centre], row=self.rows[self.centre])

    def record(self, task: Task) -> float:
        """The lowest value of a feasible call that may be the centre."""
        feasible = (self.merits < np.inf) & ~task.meaning.broken(self.rows).any(axis=1)
        return float(task.meaning.values(self.rows[feasible]).min(initial=np.inf))

    def have_stalled(self, task: Task) -> bool:
        window = WINDOW * max(task.freedom + 1, task.overlap)
        earlier = self.merits[:-window][self.merits[:-window] < np.inf]
        if len(self.merits) - self.first <= window + task.freedom or not len(earlier):
            return False
        gain = earlier[0] - earlier.min()
        return bool(earlier.min() - self.merits.min() <= max(LEAST_GAIN, task.tol) * gain)

    def lately_failed(self, task: Task) -> bool:
        return bool(np.isnan(self.rows[-WINDOW * (task.freedom + 1) :, 0]).any())

    def to_fit(self, features: Features, *, thinned: bool, zoomed: bool) -> IntArray:
        """The places of the distinct calls near the centre, in the order in which they were made.

        If `thinned`, the calls before this search's own are kept a wide probe apart, best first.
        The model then sees the trend of f, and not the ripple in which the last search ended.
        If `zoomed`, any of them that is over a size away is left out, or it would swamp the rest.
        """
        known = features.of(self.points)
        near = np.argsort(np.einsum("ij,ij->i", known, known), kind="stable")[:MOST_CALLS]
        if zoomed:
            near = near[(near >= self.first) | (np.abs(known[near]) < 1).all(axis=1)]
        near = near[np.argsort(self.merits[near], kind="stable")]
        near = np.array([*{bytes(self.points[i]): i for i in near[::-1]}.values()])[::-1]
        old = near[near < self.first * thinned]
        kept = [near[near >= self.first * thinned]]
        while len(old):
            kept.append(old[:1])
            old = old[np.linalg.norm(known[old] - known[old[0]], axis=1) > WIDE_PROBE]
        return np.union1d(np.concatenate(kept), [self.centre])


def calibration(rows: Array, task: Task) -> tuple[Array, Array]:
    """The unit of each limited number is its median change over the calls that worked."""
    outputs = rows[np.isfinite(rows).all(axis=1), task.meaning.limited]
    units = np.median(np.abs(outputs - outputs[:1]), axis=0) + np.zeros(len(task.meaning.low))
    return np.where(units > 0, units, 1.0), 0 * units
