"""A wide search by CMA-ES, which proposes where the next descent should start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point, best_of
from zosmooth.models.cma import CMA, usual_population
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import Status
from zosmooth.strategies.restarts.region import Region

GENERATIONS = 30, 5
"""A search takes about the first number of generations, plus the second for each variable."""

STAGE = 5.0
"""A stage of the search ends each time that its spread has fallen by this factor."""

BESIDE = 2.0
"""A minimum lies in the search's way if it is within so many times a sample's usual distance."""


@dataclass(frozen=True, kw_only=True)
class WideSearch(Point):
    """At the best point of this stage, which lasts until the spread is below `goal`."""

    cma: CMA
    goal: float = 1 / (2 * STAGE)  # the first is longer, since no ripple has averaged out yet
    fresh: bool = True  # whether this stage has no sample yet, so that x is from an earlier one
    suspect: bool = False  # whether the last stage ended beside a known minimum
    settled: bool = False  # whether most of the last sample had the same discrete values

    @staticmethod
    def begun(mean: Array, sizes: Array, doublings: int, best: Point, task: Task) -> "WideSearch":
        """With the usual population doubled so many times, as far as the budget allows."""
        usual = usual_population(len(mean))
        most = task.calls_left // (GENERATIONS[0] + GENERATIONS[1] * task.dim)
        population = max(min(usual << doublings, most), usual, task.fill)
        return WideSearch(x=best.x, row=best.row, cma=CMA.around(mean, sizes, population))

    def stepped(self, region: Region) -> Rounds["WideSearch"]:
        """After one more generation."""
        task, meaning = region.task, region.task.meaning
        sample, points, rows = yield from region.evaluated(self.cma.sample(task.rng))
        best, settled = best_of(points, rows, meaning), False
        best = self if not self.fresh and self.score(meaning) <= best.score(meaning) else best
        if task.lattice:
            _, counts = np.unique(points[:, task.lattice.discrete], axis=0, return_counts=True)
            settled = bool(2 * counts.max() > len(points))
        cma = self.cma.after(sample, np.fmin(meaning.scores(rows), np.inf))
        own = replace(self, x=best.x, row=best.row, cma=cma, fresh=False, settled=settled)
        return replace(own, status=Status.STALLED) if cma.should_stop else own

    def staged(self, minima: tuple[Point, ...], region: Region) -> tuple["WideSearch", bool]:
        """How it goes on, and whether its best point now deserves a descent.

        That is so at the end of each stage, unless it is heading for a known minimum. If two
        stages in a row do that, it ends.
        """
        cma, meaning = self.cma, region.task.meaning
        if self.status == Status.RUNNING and cma.spread >= self.goal:
            return self, False
        suspect = any(
            each.score(meaning) <= self.score(meaning)
            and cma.distance(region.coordinates(each.x)) < BESIDE * math.sqrt(len(cma.x))
            for each in minima
        )
        status = Status.CONVERGED if suspect and self.suspect else self.status
        after = replace(self, status=status, goal=cma.spread / STAGE, fresh=True, suspect=suspect)
        return after, not suspect or self.status != Status.RUNNING
