"""What the table shows of f itself: whether it is noisy, and whether it has stopped working."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.table import Table
from zosmooth.run.position import Position
from zosmooth.schemes.base import DEFAULT_TOL
from zosmooth.schemes.ends import HOPELESS_CALLS, HOPELESS_ROUNDS
from zosmooth.state import HUGE_VALUE

OUTAGE_CALLS = 10
"""So many failures in a row, the last of them at a point where f once worked, are no chance."""

FLAKY_TRIES = 5
"""The failures that make a point undefined, once some have proved to be chance. If a seventh of
all calls fail, so many in a row come once in 17,000 points."""

SAME = 1e-6
"""Two calls agree if they differ by this share of the change since the start. That much can come
from rounding in another order, as BLAS does in blocks of another size."""


class Diagnosis(NamedTuple):
    failing: int = 0
    """How many of the latest calls were in rounds that failed entirely."""
    hopeless: bool = False
    """Whether that has gone on too long to wait for f to work again."""
    tries: int = 1
    """How often a call must fail before a verdict may rest on its point being undefined."""
    noisy: bool = False
    deviation: float = 0.0
    """Whether calls at one point disagreed, and the standard deviation that their values show."""

    @property
    def outage(self) -> bool:
        """After the closing call at the answer: whether the latest failures tell nothing."""
        return self.failing >= OUTAGE_CALLS


def diagnose(table: Table, position: Position, x: Array | None = None) -> Diagnosis:
    """Of the calls since the last outage. Noise is looked for only among those at x."""
    found, history = Diagnosis(), table.history.lines
    if table.nfail:
        rounds = len(history)
        while rounds > position.since and math.isnan(history["probe_mean"][rounds - 1]):
            rounds -= 1
        nfev = np.append(0, history["nfev"][max(rounds - 1, 0) :])
        failing = int(nfev[-1] - nfev[min(rounds, 1)])
        hopeless = len(history) - rounds >= HOPELESS_ROUNDS and failing >= HOPELESS_CALLS
        found = Diagnosis(failing, hopeless, FLAKY_TRIES if table.records.flaky else 2)
    for rows in () if x is None else table.at(x):
        numbers = _watched(rows, table)
        if ((spread := np.ptp(numbers, axis=0)) > _rounding(numbers[0], table, position)).any():
            deviation = max(found.deviation, float(spread[0]) / math.sqrt(2))
            found = found._replace(noisy=True, deviation=deviation)
    return found


def _watched(rows: Array, table: Table) -> Array:
    """The value and the limited numbers of each row."""
    meaning = table.meaning
    numbers = np.column_stack([meaning.values(rows), rows[:, meaning.limited]])
    if table.goal.several:
        numbers = np.column_stack([numbers, rows[:, 1 : meaning.terms]])
    return numbers.clip(-HUGE_VALUE, HUGE_VALUE)


def _rounding(numbers: Array, table: Table, position: Position) -> Array:
    """How much each of those may differ between two calls of a deterministic f."""
    sizes, changes = np.abs(numbers), np.zeros(len(numbers))
    sizes[0] = np.fmax.reduce(np.abs(table.history.lines["probe_mean"]), initial=sizes[0])
    sizes[1:] /= math.sqrt(SAME)  # outputs are often differences of larger numbers
    if position.inner and position.row is not None:
        changes = np.abs(numbers - _watched(position.row[None], table)[0])
        changes[1 : 1 + len(table.meaning.low)] += table.meaning.units * (
            table.calibration is not None
        )
    return DEFAULT_TOL * sizes + SAME * changes
