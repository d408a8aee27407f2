"""Reading the keyword `known`, in whichever form it is given."""

import os
from typing import Any

import numpy as np

from zosmooth.calls.evaluations import Evaluations
from zosmooth.calls.goal import Goal
from zosmooth.calls.sources import Calls, from_log, from_pair, from_record, from_table
from zosmooth.readers.text import read_text
from zosmooth.run.front import Front
from zosmooth.run.result import Result
from zosmooth.storage.archive import is_archive


def read_known(given: Any, goal: Goal) -> Calls:
    space, reader = goal.variables.described, goal.reader
    if isinstance(given, str | os.PathLike):
        if not is_archive(given):
            return from_log(read_text(given), space, reader)
        given = Result.load(given)
    given = given.evaluations if isinstance(given, Front) else given
    if isinstance(given, Result):
        if given.estimated or not given.get("evaluations"):
            return _of_answer(given, goal)
        answer = _of_answer(given, goal).points if "broken" in given else None
        return from_record(given.evaluations, space, reader)._replace(answer=answer)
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


def _of_answer(result: Result, goal: Goal) -> Calls:
    """Its answer counts for more than its luckiest call."""
    reader = goal.reader
    for needed, field in (reader.loss, "terms"), (reader.limits, "outputs"):
        if needed and result.get(field) is None:
            raise ValueError(f"the known result has no {field}. Give its x as x0 instead")
    first = result.terms if reader.loss else result.fun
    returned = (first, result.outputs) if reader.limits else first
    space, x = goal.variables.described, result.x
    given = [name for name in space.options if isinstance(x, dict) and name in x]
    gone = {n: space.options[n][0] for n in given if np.isnan(space.numbers_of(n, [x[n]])).any()}
    known = read_known(([x | gone if gone else x], [returned]), goal)
    return known._replace(points=np.nan * known.points) if gone else known
