"""A line for each round that was paid for."""

import math

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.calls.goal import Goal
from zosmooth.calls.point import Point
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import HUGE_VALUE

_COLUMNS = [("nfev", "i8"), ("rounds", "i8"), ("time", "f8"), ("fun", "f8"), ("probe_mean", "f8")]


class History:
    """Its values have the user's sign. Only a run with limits has a column for their violation."""

    def __init__(self, goal: Goal, lines: NDArray[np.void] | None = None) -> None:
        self._sign = goal.reader.sign
        self.rounds = 0 if lines is None else len(lines)
        self._lines = np.zeros(self.rounds, _COLUMNS + [("maxcv", "f8")] * goal.limited)
        if lines is not None:
            for name in self._lines.dtype.names or ():
                self._lines[name] = lines[name]
        self.nfev = int(self._lines["nfev"].max(initial=0))  # in the rounds that have ended

    @property
    def lines(self) -> NDArray[np.void]:
        return self._lines[: self.rounds]

    def add(
        self, nfev: int, time: float, values: Array, best: Point | None, meaning: Meaning
    ) -> None:
        """For a round with these values, and this answer after it."""
        good = values[~np.isnan(values)].clip(-HUGE_VALUE, HUGE_VALUE)
        mean = float(good.sum()) / len(good) if len(good) else math.nan
        fun, maxcv = float(meaning.values(best.row)) if best else math.nan, 0.0
        if len(meaning.low):
            maxcv = float(meaning.violations(best.row).max()) if best else math.nan
        if self.rounds == len(self._lines):
            room = np.zeros(max(self.rounds, 64), self._lines.dtype)
            self._lines = np.concatenate([self._lines, room])
        line = nfev, self.rounds + 1, time, self._sign * fun + 0.0, self._sign * mean + 0.0, maxcv
        self._lines[self.rounds] = line[: len(self._lines[0])]
        self.rounds, self.nfev = self.rounds + 1, nfev
