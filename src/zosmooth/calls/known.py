"""Calls that were made before the run: where it starts from them, and how they enter its table."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array, Shape
from zosmooth.calls.goal import Goal
from zosmooth.calls.point import best_of
from zosmooth.calls.sources import Calls
from zosmooth.calls.table import Table
from zosmooth.evaluation.black_box import Batch
from zosmooth.rounds import Round, Rounds
from zosmooth.state import State
from zosmooth.variables.flat import SAME


@dataclass(frozen=True, kw_only=True)
class Known(State):
    """The legal calls that gave values, in a scheme's variables. `x` is the best of them."""

    score: float
    points: Array
    returned: Array
    outputs: dict[str, Shape]

    @staticmethod
    def of(calls: Calls, goal: Goal) -> "Known | None":
        points, returned = (each[np.isfinite(calls.rows).all(axis=1)] for each in calls[:2])
        z, legal = goal.variables.nearest_legal(points)
        if not legal.all():
            warnings.warn(
                f"{np.count_nonzero(~legal):,} of the {len(z):,} known points lie outside this "
                "run's bounds or legal values, and are passed over.",
                stacklevel=4,
            )
        if not len(z):
            warnings.warn("None of the known calls has a value.", stacklevel=4)
        if calls.layout is None or not legal.any():
            return None
        reader = goal.reader.fresh()
        reader.layout, z, returned = calls.layout, z[legal], returned[legal]
        own = replace(goal, reader=reader)
        rows = np.hstack([returned, own.free_columns(Round.of(z))])
        named = (points[legal] == (np.nan if calls.answer is None else calls.answer)).all(axis=1)
        starts = named if named.any() else slice(None)
        best = best_of(z[starts], rows[starts], own.meaning())
        score, outputs = best.score(own.meaning()), calls.layout.outputs
        return Known(x=best.x, score=score, points=z, returned=returned, outputs=outputs)

    def start(self, x0: Array, table: Table, may_call: bool) -> Rounds[Array]:
        """The best known point, unless x0 is new and proves better."""
        if not may_call or (self.points == x0).all(axis=1).any():
            return self.x
        (row,) = yield Round.of(x0[None])
        return x0 if table.meaning.scores(row) < self.score else self.x

    def enter(self, table: Table, x: Array, row: Array) -> None:
        """Add the calls if they have the form of f's own, and agree with the row just made at x."""
        layout, width = table.goal.reader.layout, self.returned.shape[1]
        if layout is None or (layout.width, [*layout.outputs]) != (width, [*self.outputs]):
            return
        old, new = self.returned[(self.points == x).all(axis=1)], row[:width]
        if np.isclose(old, new, rtol=SAME, atol=SAME * np.abs(new).max()).all():
            points = table.goal.variables.to_user(self.points)
            table.records.add(Batch(np.arange(len(points)), points, {}), self.returned, round=0)
            return
        warnings.warn(
            "f does not give what is known at the best known point, so the run only starts "
            "there. Has f changed?",
            stacklevel=2,
        )
