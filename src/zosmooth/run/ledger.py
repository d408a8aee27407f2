"""The accounts of a run: what it has spent, the best point that it has seen, and its history."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array
from zosmooth.rounds import Round

HISTORY = np.dtype(
    [("nfev", "i8"), ("rounds", "i8"), ("time", "f8"), ("fun", "f8"), ("probe_mean", "f8")]
)


@dataclass
class Ledger:
    nfev: int = 0
    nfail: int = 0
    nterms: int = 0
    rounds: int = 0
    best_x: Array | None = None
    best_value: float = math.inf
    rows: NDArray[np.void] = field(default_factory=lambda: np.zeros(64, HISTORY))
    """The history, followed by room to grow."""

    @property
    def history(self) -> NDArray[np.void]:
        return self.rows[: self.rounds]

    def offer(self, round: Round, values: Array) -> None:
        """Keep the round's best point if it is the best so far. NaN values are passed over."""
        least = np.fmin.reduce(values)
        if round.inside and least < self.best_value:
            self.best_x, self.best_value = round.row(int((values == least).argmax())), float(least)

    def end_round(self, time: float, fun: float, probe_mean: float) -> None:
        if self.rounds == len(self.rows):
            self.rows = np.concatenate([self.rows, np.zeros(max(self.rounds, 64), HISTORY)])
        self.rows[self.rounds] = (self.nfev, self.rounds + 1, time, fun, probe_mean)
        self.rounds += 1
