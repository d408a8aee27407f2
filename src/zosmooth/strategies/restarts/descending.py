"""A local default, run from some point as if that were x0."""

from dataclasses import dataclass, replace

from zosmooth._types import Array
from zosmooth.calls.point import Point, better
from zosmooth.models.constants import LOOSE_TOL
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, served, with_rows
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class Descending(Point):
    """At its best point so far. It began at the row `first`, with these `sizes`."""

    inner: State
    first: Array
    sizes: Array

    @staticmethod
    def at(start: Point, sizes: Array, scheme: Scheme, task: Task) -> "Descending":
        inner = scheme.start(start.x, _own(start.row, sizes, task))
        return Descending(x=start.x, row=start.row, inner=inner, first=start.row, sizes=sizes)

    def stepped(self, scheme: Scheme, record: float, task: Task) -> Rounds["Descending"]:
        """After one more step. While its score is above the `record`, its accuracy is loose."""
        best, meaning = self, task.meaning

        def watch(round: Round) -> Rounds[Array]:
            nonlocal best
            rows = yield round
            if found := better(best, round, rows, meaning):
                best = replace(best, x=found.x, row=found.row)
            return rows

        own = _own(self.first, self.sizes, task)
        own = replace(own, tol=max(own.tol, LOOSE_TOL)) if self.score(meaning) > record else own
        inner = yield from served(with_rows(scheme, self.inner, own), watch)
        return replace(best, inner=inner, status=inner.status)


def _own(row: Array, sizes: Array, task: Task) -> Task:
    return replace(task, row=row, value=float(task.meaning.values(row)), sizes=sizes)
