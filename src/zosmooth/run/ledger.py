"""The accounts of a run: what it has spent, the best point that it has seen, and its history."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round
from zosmooth.state import HUGE_VALUE

_COLUMNS = [("nfev", "i8"), ("rounds", "i8"), ("time", "f8"), ("fun", "f8"), ("probe_mean", "f8")]


def blank_lines(count: int, limited: bool) -> NDArray[np.void]:
    """Of a history. Only a run with limits has a column for them."""
    return np.zeros(count, _COLUMNS + [("maxcv", "f8")] * limited)


class Best(NamedTuple):
    x: Array
    row: Array


def better(best: Best | None, round: Round, rows: Array, meaning: Meaning) -> Best | None:
    """The best of a point and those of a round. Failed calls are passed over."""
    scores = meaning.scores(rows)
    least = np.fmin.reduce(scores)
    if not (round.inside and least < (meaning.scores(best.row) if best else math.inf)):
        return best
    place = int((scores == least).argmax())
    return Best(round.row(place), rows[place].copy())


@dataclass
class Ledger:
    lines: NDArray[np.void]
    """The history, followed by room to grow."""
    nfev: int = 0
    nfail: int = 0
    nterms: int = 0
    rounds: int = 0
    best: Best | None = None

    @property
    def history(self) -> NDArray[np.void]:
        return self.lines[: self.rounds]

    def end_round(self, time: float, rows: Array, best: Best | None, meaning: Meaning) -> None:
        """Add a line to the history, for a round with these rows and this answer after it."""
        good = meaning.values(rows)[~np.isnan(rows[:, 0])].clip(-HUGE_VALUE, HUGE_VALUE)
        mean, fun, maxcv = float(good.sum()) / len(good) if len(good) else math.nan, math.nan, 0.0
        if best:
            fun = float(meaning.values(best.row))
        if len(meaning.low):
            maxcv = float(meaning.violations(best.row).max()) if best else math.nan
        if self.rounds == len(self.lines):
            self.lines = np.concatenate(
                [self.lines, np.zeros(max(self.rounds, 64), self.lines.dtype)]
            )
        line = self.nfev, self.rounds + 1, time, fun, mean, maxcv
        self.lines[self.rounds] = line[: len(self.lines[0])]
        self.rounds += 1
