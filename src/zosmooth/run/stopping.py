"""The rules that stop any run, whatever its scheme. Each raises `Stop` with its reason."""

import time

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.entry import PAID
from zosmooth.calls.table import Table
from zosmooth.models.constants import LOOSE_TOL
from zosmooth.run.diagnosis import diagnose
from zosmooth.run.position import Position, Reason, Stop
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import Task
from zosmooth.state import HUGE_POINT, HUGE_VALUE, State, Status

FROM_VALUES = (Status.CONVERGED, Status.FLAT, Status.PLATEAU, Status.STALLED, Status.TARGET)
"""The reasons that rest on comparing values, and so are void if f proves noisy."""

MOST_IDLE = 1000
"""The steps in a row, or the rounds of one step, that may ask only for what the table has. A
search of discrete settings that are all known takes a few hundred."""

EXHAUSTED = Reason(Status.STALLED, "Stalled: the search asked only for points that it had tried.")


def before_step(position: Position, table: Table, task: Task, deadline: float) -> None:
    _at_target(table, task)
    if position.inner and position.inner.status != Status.RUNNING:
        raise Stop(position.inner.status)
    if task.calls_left < 1:
        raise Stop(Status.BUDGET)
    if position.idle >= MOST_IDLE:
        raise Stop(*EXHAUSTED)
    if position.idle and time.monotonic() > deadline:  # otherwise the calls meet it
        raise Stop(Status.TIME)


def after_round(rows: Array, position: Position, table: Table, task: Task) -> None:
    if np.fmin.reduce(table.meaning.scores(rows)) < -HUGE_VALUE:
        raise Stop(Status.UNBOUNDED)
    if position.inner:
        _at_target(table, task)
    if diagnose(table, position).hopeless:
        raise Stop(Status.FAILED)
    latest = table.entries[-MOST_IDLE:]
    if len(latest) == MOST_IDLE and not any((each.states == PAID).any() for each in latest[::-1]):
        raise Stop(*EXHAUSTED)


def after_step(inner: State, position: Position, table: Table) -> None:
    if not np.abs(inner.x).max() < HUGE_POINT:
        falling = table.goal.reader.sign * table.history.lines["probe_mean"][-1] < position.value
        raise Stop(Status.UNBOUNDED if falling else Status.DIVERGED)


def only_strayed(table: Table, position: Position, setup: Setup) -> bool:
    """After the closing call: whether a spell of failures was a search's doing, and no outage.

    That is so if f still works at the answer, and has worked elsewhere. A default then goes on.
    """
    moved = table.best and not np.array_equal(table.best.row, position.row)  # type: ignore[arg-type]
    return bool(moved and not setup.method and not diagnose(table, position).failing)


def outdone(status: Status, position: Position, table: Table, task: Task) -> bool:
    """Whether a descent has ended where an extra call, made elsewhere, was clearly better."""
    best, meaning = table.answer, table.meaning
    if not best or status not in FROM_VALUES or status == Status.TARGET or table.goal.several:
        return False
    points, rows = table.before(table.history.rounds)
    if not len(points) or meaning.broken(best.row).any():
        return False
    own = meaning.values(rows[np.square(points - position.x).sum(axis=1).argmin()])
    value = meaning.values(best.row)
    return bool(0 < max(task.tol, LOOSE_TOL) * (position.value - value) < own - value)


def _at_target(table: Table, task: Task) -> None:
    if task.target > -np.inf and table.best and table.best.score(task.meaning) <= task.target:
        raise Stop(Status.TARGET)
