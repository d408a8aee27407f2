"""Starting from calls that were made before the run."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.objectives.reader import Layout, Reader
from zosmooth.outputs.meaning import Meaning
from zosmooth.readers.text import read_text
from zosmooth.record.evaluations import Evaluations
from zosmooth.record.known import Known, from_log, from_pair, from_record, from_table
from zosmooth.rounds import Round
from zosmooth.run.goal import Goal
from zosmooth.run.result import Result
from zosmooth.schemes.base import Rounds
from zosmooth.schemes.ends import OPENING_CALLS
from zosmooth.storage.archive import is_archive

SAME = 1e-6
"""Numbers that agree to this share are the same, since many files keep only so many digits."""


@dataclass(frozen=True, eq=False)
class Earlier:
    """The legal calls that gave values, in a scheme's variables, and the best of them."""

    points: Array
    rows: Array
    layout: Layout
    best: Array
    score: float

    @staticmethod
    def of(given: Any, goal: Goal) -> "Earlier | None":
        known, variables = _read(given, goal), goal.variables
        points, rows = (each[np.isfinite(known.rows).all(axis=1)] for each in known[:2])
        with np.errstate(all="ignore"):
            z = variables.from_user(points)
        z = np.where(np.isfinite(z), z, variables.start)
        z = variables.lattice.snapped(z) if variables.lattice else z
        z = variables.domain.project(z) if len(z) else z
        legal = np.isclose(variables.to_user(z), points, rtol=SAME, atol=0).all(axis=1)
        if not legal.all():
            warnings.warn(
                f"{np.count_nonzero(~legal):,} of the {len(z):,} known points lie outside this "
                "run's bounds or legal values, and are passed over.",
                stacklevel=4,
            )
        if not len(z):
            warnings.warn("None of the known calls has a value.", stacklevel=4)
        if known.layout is None or not legal.any():
            return None
        reader = Reader(goal.reader.loss, goal.reader.limits)
        reader.layout = known.layout
        z, own = z[legal], replace(goal, reader=reader)
        rows = np.hstack([rows[legal], own.free_columns(Round.of(z))])
        scores = np.nan_to_num(own.meaning().scores(rows), nan=np.inf)
        best = int(scores.argmin())
        return Earlier(z, rows, known.layout, z[best], float(scores[best]))

    def start(self, x0: Array, meaning: Callable[[], Meaning], calls: int) -> Rounds[Array]:
        """The best known point, unless x0 is new and proves better. It is sent whole rows."""
        if calls <= OPENING_CALLS or (self.points == x0).all(axis=1).any():
            return self.best
        (row,) = yield Round.of(x0[None])
        return x0 if meaning().scores(row) < self.score else self.best

    def trusted(self, x: Array, row: Array, goal: Goal) -> tuple[Array, Array] | None:
        """The calls, if they have the form of f's own, and f has just given the same at x."""
        layout = goal.reader.layout
        if layout is None or (layout.width, [*layout.outputs]) != (
            self.layout.width,
            [*self.layout.outputs],
        ):
            return None
        old = self.rows[(self.points == x).all(axis=1)]
        if len(old) and not np.isclose(old, row, rtol=SAME, atol=SAME * np.abs(row).max()).all():
            warnings.warn(
                "f does not give what is known at the best known point, so the run only starts "
                "there. Has f changed?",
                stacklevel=2,
            )
            return None
        return self.points, self.rows


def _read(given: Any, goal: Goal) -> Known:
    space, reader = goal.variables.described, goal.reader
    if isinstance(given, str | os.PathLike):
        if not is_archive(given):
            return from_log(read_text(given), space, reader)
        given = Result.load(given)
    if isinstance(given, Result):
        if given.get("evaluations") and not (given.estimated or "broken" in given):
            return from_record(given.evaluations, space, reader)
        return _of_answer(given, goal)
    if isinstance(given, Evaluations):
        return from_record(given, space, reader)
    listed = given if isinstance(given, tuple | list) else ()
    is_table = hasattr(given, "keys") or (listed and all(hasattr(row, "keys") for row in listed))
    if not (is_table or len(listed) == 2):
        raise TypeError(
            "known must be a pair (points, values), a table, a Result, or the name of a log or a "
            f"saved result, not {given!r:.80}"
        )
    try:
        if is_table:
            return from_table(given, space, reader)
        return from_pair(given[0], given[1], space, reader)
    except (TypeError, ValueError) as error:
        raise type(error)(f"known: {error}") from None


def _of_answer(result: Result, goal: Goal) -> Known:
    """Its answer counts for more than its luckiest call, and it alone knows its tolerances."""
    reader = goal.reader
    for needed, field in (reader.loss, "terms"), (reader.limits, "outputs"):
        if needed and result.get(field) is None:
            raise ValueError(f"the known result has no {field}. Give its x as x0 instead")
    first = result.terms if reader.loss else result.fun
    returned = (first, result.outputs) if reader.limits else first
    space, x = goal.variables.described, result.x
    given = [name for name in space.options if isinstance(x, dict) and name in x]
    gone = {n: space.options[n][0] for n in given if np.isnan(space.numbers_of(n, [x[n]])).any()}
    known = _read(([x | gone if gone else x], [returned]), goal)
    return known._replace(points=np.nan * known.points) if gone else known
