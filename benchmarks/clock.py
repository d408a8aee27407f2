"""Workers on a simulated clock, so that calls may take hours and own time counts for nothing."""

import heapq
import math

import numpy as np

from zosmooth.evaluation.backlog import Backlog
from zosmooth.evaluation.base import Evaluator, Site, Workers
from zosmooth.evaluation.black_box import BlackBox, Call


class Simulated(Site):
    """Each call takes a log-normal time with median 1. `now` is the time, and `work` its sum over
    the workers that were busy."""

    def __init__(self, workers: int, seed: int, sigma: float = 1.0) -> None:
        self.workers, self.sigma, self.rng = workers, sigma, np.random.default_rng(seed)
        self.now = self.work = 0.0

    @property
    def busy(self) -> float:
        return self.work / (self.now * self.workers)

    def _evaluator(self, box: BlackBox, timeout: float | None) -> Evaluator:
        return _Workers(box, self)


class _Workers(Workers):
    def __init__(self, box: BlackBox, site: Simulated) -> None:
        super().__init__(box, site.workers)
        self._site = site
        self._ends: list[tuple[float, Call]] = []

    def _running(self) -> int:
        return len(self._ends)

    def _feed(self, backlog: Backlog) -> None:
        site = self._site
        while len(self._ends) < self.width and backlog:
            end = site.now + site.rng.lognormal(sigma=site.sigma)
            heapq.heappush(self._ends, (end, *backlog.take(1)))

    def _listen(self, backlog: Backlog) -> None:
        site, (end, call) = self._site, heapq.heappop(self._ends)
        site.now, site.work = end, site.work + (end - site.now) * (len(self._ends) + 1)
        self._settle(call, self.box.objective.f(*call.arguments), None, math.nan)
