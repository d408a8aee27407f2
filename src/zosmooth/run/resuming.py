"""Whether a stored run is finished, goes on from its state, or starts again from its table."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.calls.table import Table
from zosmooth.run.loop import Kept, Run
from zosmooth.run.position import Position
from zosmooth.run.result import Result
from zosmooth.run.setup import Setup
from zosmooth.run.stopping import FROM_VALUES
from zosmooth.state import State, Status

_CHANGED = (
    "The default method has changed since the checkpoint was written. The new one goes on from the "
    "answer so far, and every call that was made is kept."
)


class Ending(NamedTuple):
    """Why the run had stopped when it was saved, and what it had been asked for."""

    reason: Status
    outage: bool
    budget: int
    tol: float
    target: float
    explore: bool

    @staticmethod
    def of(run: Run) -> "Ending":
        if run.kept:
            return Ending(*run.kept.ending)
        task, reason = run.setup.task, run.reason.status if run.done else Status.RUNNING
        outage = reason == Status.FAILED or (run.done and run.diagnosis.outage)
        return Ending(reason, outage, run.setup.budget, task.tol, task.target, task.explore)

    def stands(self, result: Result, setup: Setup) -> bool:
        """Whether the run is finished, and is not now asked for more."""
        task, reason = setup.task, self.reason
        if reason == Status.BUDGET:
            return setup.budget <= self.budget
        if reason == Status.TARGET:
            return task.target >= self.target or task.target >= setup.goal.reader.sign * result.fun
        if reason in FROM_VALUES and result.status != Status.FAILED:
            return task.tol >= self.tol and task.explore <= self.explore
        return reason in (Status.COMPLETED, Status.FIXED, Status.UNBOUNDED, Status.DIVERGED)


def resumed(
    setup: Setup,
    position: Position,
    table: Table,
    state: Callable[[], State | None],
    result: Result,
    rest: dict[str, Any],
) -> Run:
    """`state` reads the scheme's state. A default can do without it, and a named method cannot."""
    ending, elapsed = Ending(*rest["ending"]), positive("its time", rest["elapsed"], or_zero=True)
    if ending.stands(result, setup):
        kept = Kept(_alive(result, rest["answer"], position, table), rest["answer"], ending)
        setup = _still_wanted(setup, result, position.feedback)
        if setup.request:  # the file will be written again
            with suppress(Exception):
                position = replace(position, inner=state())
        return Run(setup, position, table, elapsed, kept)
    if position.row is None and not position.known:  # it had not opened
        position = replace(position, known=setup.known)
    if ending.outage:  # its failures are not believed, so that a mended f can go on
        table.end_step()
        since, steps = table.history.rounds, position.steps + 1
        position = replace(position, since=since, steps=steps, spent=table.spent)
    if setup.method or setup.network:
        return Run(setup, replace(position, inner=state()), table, elapsed)
    try:
        inner = state()
    except Exception:
        warnings.warn(_CHANGED, stacklevel=2)
    else:
        wants_more = setup.task.tol < ending.tol or setup.task.target < ending.target
        spent = inner and inner.status != Status.RUNNING and wants_more
        misled = ending.outage and setup.ranks_points
        if not (spent or misled or (inner and setup.task.explore != ending.explore)):
            return Run(setup, replace(position, inner=inner), table, elapsed)
    position = position.anew(table, outage=ending.outage)
    table.end_step()
    return Run(setup, position, table, elapsed)


def _still_wanted(setup: Setup, result: Result, feedback: str) -> Setup:
    """Without the errors, if the finished run has them. Effects that it has cost nothing again."""
    request = setup.request
    if "uncertainty" in result and result.uncertainty.kind == request.uncertainty:
        request = replace(request, uncertainty="")
    needed = result.nfev + request.calls(setup.task, feedback)
    if needed > setup.budget and request and request.uncertainty:
        raise ValueError(f"its run has ended, and to measure more it needs a budget of {needed:,}")
    return replace(setup, request=request)


def _alive(result: Result, answer: Array, position: Position, table: Table) -> Result:
    """The stored result, with the user's own objects where the file has only their names."""
    variables, meaning = table.goal.variables, table.meaning

    def point(stored: Any, z: Array) -> Any:
        (own, *_), names = variables.arguments(variables.to_user(z)), variables.described.options
        return stored | {name: own[name] for name in names} if names else stored

    if "objectives" in result:
        return Result(
            result | {"evaluations": replace(result.evaluations, space=variables.described)}
        )
    own = {"x": point(result.x, answer), "iterate": point(result.iterate, position.x)}
    if result.get("minima"):
        feasible = [each.x for each in position.minima if not meaning.broken(each.row).any()]
        # Under noise the answer is the first, and the position holds only the others.
        pairs = zip(result.minima, [answer, *feasible][-len(result.minima) :], strict=True)
        own["minima"] = [each | {"x": point(each["x"], z)} for each, z in pairs]
    if result.get("evaluations"):
        own["evaluations"] = replace(result.evaluations, space=variables.described)
    return Result(result | own)
