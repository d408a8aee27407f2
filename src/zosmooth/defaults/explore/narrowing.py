"""A wide smoothing that narrows by stages, so that ripples average out before they are seen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth.calls.point import Point, best_of
from zosmooth.defaults.evolution import Gaussian
from zosmooth.defaults.explore.minima import Minima
from zosmooth.defaults.explore.region import Region
from zosmooth.schemes.base import DEFAULT_TOL, Rounds
from zosmooth.state import Status

CENTRAL, DEVIATION = 0.8, 0.2
"""It starts within this share of each width, and with this one as its deviation, as is usual."""

FIRST_DOUBLINGS = 2
"""Of the usual population. Smaller ones act as local searches, which descents do for less."""

FIRST_STAGE, STAGE = 10.0, 5.0
"""The factors by which the spread falls in the first stage, and in each later one."""

SAMPLES, IDLE_SAMPLES = (30, 5), (40, 10)
"""Each is a number plus one for each variable: what a search takes, and what one stage may take."""

BESIDE = 2.0
"""A minimum lies in the Gaussian's way if it is within so many times a sample's usual distance."""


@dataclass(frozen=True, kw_only=True)
class Narrowing(Point):
    """At the best point of this stage, which lasts until the Gaussian's spread is below `goal`."""

    gaussian: Gaussian
    goal: float
    samples: int = 0  # in this stage
    suspect: bool = False  # whether the last stage ended beside a known minimum

    @staticmethod
    def begun(earlier: int, best: Point, region: Region) -> "Narrowing":
        """The population doubles each time, while the budget lasts for the samples of a search."""
        task, (mean,) = region.task, region.draw(1, CENTRAL)
        usual = Gaussian.around(mean, DEVIATION * region.widths, 0)
        most = task.calls_left // (SAMPLES[0] + SAMPLES[1] * task.dim)
        population = min(usual.population << (FIRST_DOUBLINGS + earlier), most)
        gaussian = replace(usual, population=max(population, usual.population, task.fill))
        return Narrowing(x=best.x, row=best.row, gaussian=gaussian, goal=1 / FIRST_STAGE)

    def stepped(self, region: Region) -> Rounds["Narrowing"]:
        task, meaning = region.task, region.task.meaning
        points, rows = yield from region.evaluated(self.gaussian.sample(task.rng))
        order = np.argsort(meaning.scores(rows), kind="stable")
        best = best_of(region.legal(points), rows, meaning)
        best = self if self.samples and self.score(meaning) <= best.score(meaning) else best
        gaussian = self.gaussian.after(region.coordinates(points)[order])
        return replace(self, x=best.x, row=best.row, gaussian=gaussian, samples=self.samples + 1)

    def judged(self, minima: Minima, region: Region) -> tuple["Narrowing", bool]:
        """How it goes on, and whether its best point now deserves a descent.

        It ends if two stages in a row head for a known minimum, or if it has ceased to narrow.
        """
        gaussian, meaning, dim = self.gaussian, region.task.meaning, len(self.gaussian.x)
        if (spread := gaussian.spread) >= self.goal:
            idle = self.samples > IDLE_SAMPLES[0] + IDLE_SAMPLES[1] * dim
            return replace(self, status=Status.STALLED if idle else self.status), idle
        suspect = any(
            each.score(meaning) <= self.score(meaning)
            and gaussian.distance(region.coordinates(each.x)) < BESIDE * math.sqrt(dim)
            for each in minima
        )
        done = (suspect and self.suspect) or spread < DEFAULT_TOL
        after = replace(self, goal=spread / STAGE, samples=0, suspect=suspect)
        return replace(after, status=Status.CONVERGED if done else self.status), not suspect
