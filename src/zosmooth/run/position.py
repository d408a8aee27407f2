"""Where a run stands between two steps, and why it stops."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from zosmooth._types import Array
from zosmooth.calls.known import Known
from zosmooth.calls.point import Point
from zosmooth.calls.table import Table
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class Position(State):
    """`inner` is the scheme's state. A default's may be thrown away, and all else is permanent."""

    feedback: str
    inner: State | None = None
    known: Known | None = None  # calls from before the run, until the opening has vetted them
    measured: bool = False  # whether the next three are those of x, so that no opening is needed
    value: float = math.nan  # f where the scheme started, the noise there, and that call's row
    noise: float = 0.0
    row: Array | None = None
    minima: tuple[Point, ...] = ()  # that exploring has found
    steps: int = 0  # numbers the random streams
    nit: int = 0
    idle: int = 0  # the latest steps that paid for no call
    spent: int = 0  # the table's calls and rounds when this step began
    rounds: int = 0
    width: int = 0  # the most calls that an asynchronous run has had out at once
    since: int = 0  # the round with which the latest outage ended
    tries: int = 1  # these two are of the diagnosis when this step began
    failing: int = 0

    def anew(self, table: Table, *, outage: bool = False) -> "Position":
        """The position from which a default starts again, at the answer so far.

        The table has a deterministic f's row there, so that is not paid for again. After an
        outage it is, to see whether f works.
        """
        position = replace(self, inner=None, measured=False, idle=0, spent=table.spent)
        if not (best := table.answer):
            return replace(position, x=table.goal.domain.project(self.x))
        if outage or self.row is None or not len(table.records.lines):
            return replace(position, x=best.x)
        value = float(table.meaning.values(best.row))
        return replace(position, x=best.x, measured=True, value=value, row=best.row)


class Reason(NamedTuple):
    """Why a run made no further step. `words` replace the status's own message."""

    status: Status
    words: str = ""


class Stop(Exception):
    """Abandons the current step. Its arguments are those of a `Reason`."""
