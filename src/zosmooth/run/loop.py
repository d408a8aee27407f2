"""The one loop: it takes a scheme through its steps within a budget, and never calls f."""

import math
import time
import warnings
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from zosmooth._types import Array
from zosmooth.analysis.uncertainty import Uncertainty
from zosmooth.calls.entry import Entry
from zosmooth.calls.table import Table
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.rounds import OverBudget, Round, draw_seeds
from zosmooth.run.closing import Final, closing
from zosmooth.run.diagnosis import Diagnosis, diagnose
from zosmooth.run.opening import opening
from zosmooth.run.position import Position, Reason, Stop
from zosmooth.run.setup import Setup
from zosmooth.run.stopping import (
    FROM_VALUES,
    after_round,
    after_step,
    before_step,
    only_strayed,
    outdone,
)
from zosmooth.run.streams import Streams
from zosmooth.schemes.base import Estimating, Rounds, Task, with_rows
from zosmooth.state import HUGE_VALUE, State, Status
from zosmooth.strategies.extra import extra_points

T = TypeVar("T")

Waiting = Generator[Entry, None, T]
"""Yields each round that needs values, and goes on once it has them."""


UNMEASURED = Status.FAILED, Status.UNBOUNDED, Status.DIVERGED, Status.TIME, Status.CALLBACK
"""The endings after which no call goes to errors or effects."""


class Kept(NamedTuple):
    """A finished run's result, the point of its answer, and its `Ending` as it was stored."""

    fields: dict[str, Any]
    x: Array
    ending: tuple[Any, ...]


class Run:
    """`entry` is the round that waits for values, which `record` takes, until the run is `done`.

    The seed, `position` and `table` are the whole state. Given them, a new `Run` makes the
    unfinished step again, for no call, and goes on as the old one would have. One that is given
    a finished run's result, as `kept`, makes no step, but may add what was not measured at its
    answer.
    """

    def __init__(
        self,
        setup: Setup,
        position: Position,
        table: Table,
        elapsed: float = 0.0,
        kept: Kept | None = None,
    ) -> None:
        self.setup, self.position, self.table, self.kept = setup, position, table, kept
        self.scheme = setup.scheme(position.feedback)
        self.reason = Reason(kept.fields["status"] if kept else Status.RUNNING)
        self.final: Final = None  # what the closing calls showed of the answer, and of f
        self.diagnosis = Diagnosis()
        self.uncertainty: Uncertainty | None = None
        self.deadline, self._crowd = math.inf, position.width
        self._began, self._streams = time.monotonic() - elapsed, Streams(setup.seed)
        self._life = self._live()
        self.entry = next(self._life, None)

    @property
    def done(self) -> bool:
        return self.entry is None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def record(self, delivery: Delivery) -> None:
        """Take what f gave at waiting places, in any order. A round's last moves the run on."""
        if self.entry is None:
            raise RuntimeError("the run has ended")
        self.table.add(delivery, self.elapsed)
        if not self.entry.missing:
            self.entry = next(self._life, None)

    def record_late(self, calls: Batch, delivery: Delivery) -> None:
        """Take what f gave in calls that no round waits for."""
        if len(calls.places):
            self.table.add_late(calls, delivery)

    def go_on(self) -> None:
        """End the round without the calls that it lacks."""
        self.table.leave(self.elapsed)
        self.entry = next(self._life, None)

    def extra(self, count: int) -> Batch:
        """Up to so many calls for idle workers, if the run is asynchronous and can afford them."""
        position, table, variables = self.position, self.table, self.setup.variables
        spent, rounds = table.nfev + len(table.pending.calls), table.history.rounds + 1
        rng = np.random.default_rng([self.setup.seed, table.pending.issued])
        task = self._task(replace(position, spent=spent, rounds=rounds), self._allowed, rng)
        count, points = min(count, task.calls_left), np.empty((0, task.dim))
        searching = task.freedom and self.reason.status == Status.RUNNING
        if count > 0 and task.asynchronous and searching:
            points = extra_points(position.inner, position.x, replace(task, idle=count))
        self._crowd = max(self._crowd, len(table.pending.calls) + len(points))
        labels = {"seeds": draw_seeds(rng, len(points))} if task.feedback == "stochastic" else {}
        return Batch(np.arange(len(points)), variables.to_user(points), labels)

    def stop(self, reason: Reason) -> None:
        """End early. Unless f at the answer is known, a closing round is then still pending.

        A running estimate serves a callback's stop, so that resuming finds the budget untouched.
        """
        if self.reason.status != Status.RUNNING:
            return
        if self.table.ranks or (
            reason.status != Status.TIME and isinstance(self.scheme, Estimating)
        ):
            self.abort(reason)
            return
        self.entry = None
        with suppress(StopIteration):
            self.entry = self._life.throw(Stop(*reason))

    def abort(self, reason: Reason) -> None:
        """End at once, with no further call."""
        if not self.done:
            self.setup.release(reason.status)
            self.reason, self.entry = reason, None

    def _live(self) -> Waiting[None]:
        while self.reason.status == Status.RUNNING:
            try:
                while True:
                    yield from (self._step() if self.position.inner else self._open())
            except Stop as stop:
                self.reason = Reason(*stop.args)
            skips = self.setup.task.slack and not self.setup.task.asynchronous
            if self.reason.status == Status.BUDGET and self.table.pending.calls and not skips:
                yield from self._collect()
            if self.position.inner:
                yield from self._close()
        if self.setup.request and self.reason.status not in UNMEASURED:
            yield from self._analyse()
        self.setup.release(self.reason.status)

    def _open(self) -> Waiting[None]:
        position, task = self.position, self._task(self.position, self.setup.budget)
        if not position.measured:
            if task.calls_left < 1:
                raise Stop(Status.BUDGET)
            rounds = opening(position, self.setup, self.table, task)
            position = yield from self._pay(rounds, task, self.setup.budget, tries=0)
        if not position.measured:
            raise Stop(Status.FAILED)
        self.scheme = self.setup.scheme(position.feedback)
        inner = State(x=position.x, status=Status.FIXED)
        if self.scheme:
            task = self._task(position, self.setup.budget, task.rng)
            inner = self.scheme.start(position.x, task)
        self._commit(replace(position, x=inner.x, inner=inner, measured=False))

    def _step(self) -> Waiting[None]:
        position, scheme, table = self.position, self.scheme, self.table
        if scheme is None or position.inner is None:
            raise Stop(Status.FIXED)
        task = self._task(position, budget := self._allowed)
        before_step(position, table, task, self.deadline)
        tries = 1 if table.ranks and not self.setup.method else None
        inner = yield from self._pay(with_rows(scheme, position.inner, task), task, budget, tries)
        after_step(inner, position, table)
        table.calibration = scheme.calibration(inner) or table.calibration
        paid = table.spent > position.spent
        nit, idle = position.nit + paid, 0 if paid else position.idle + 1
        minima = scheme.minima(inner) or position.minima
        self._commit(replace(position, x=inner.x, inner=inner, minima=minima, nit=nit, idle=idle))

    def _collect(self) -> Waiting[None]:
        """Wait for the calls that are still out, since the budget has paid for them."""
        table = self.table
        seeds = table.out(table.pending.calls).labels.get("seeds")
        round = replace(Round.of(table.points_out(), seeds), tries=0)
        if entry := table.open(round, round.size, self.position.since, closing=True):
            yield from [entry] * bool(entry.missing)

    def _close(self) -> Waiting[None]:
        position, setup, table = self.position, self.setup, self.table
        task = self._task(position, setup.budget, self._streams(position.steps, closing=True))
        task = replace(task, calls_left=setup.reserve(position.feedback, self.scheme))
        with suppress(Stop):
            rounds = closing(position, self.scheme, setup, table, task)
            self.final = yield from self._pay(rounds, task, setup.budget, tries=0, closing=True)
        self.diagnosis = diagnose(table, position, table.best.x if table.best else None)
        if self.diagnosis.noisy:
            position = replace(position, feedback="noisy", noise=self.diagnosis.deviation)
            self._commit(position if setup.method else replace(position, inner=None))
            if self.reason.status in FROM_VALUES:
                self.reason, self.final = Reason(Status.RUNNING), None
        elif self.reason.status == Status.FAILED and only_strayed(table, position, setup):
            self._commit(position)
            self.reason, self.final = Reason(Status.RUNNING), None
        elif task.asynchronous and outdone(self.reason.status, position, table, task):
            self._commit(position.anew(table))
            self.reason, self.final = Reason(Status.RUNNING), None

    def _analyse(self) -> Waiting[None]:
        position, setup, table = self.position, self.setup, self.table
        task = self._task(position, setup.budget, self._streams(position.steps + 1, closing=True))
        x = (self.kept or table.answer or self.final or position).x
        converged = self.reason.status == Status.CONVERGED
        rounds = setup.request.rounds(task.domain.project(x), converged, setup.goal, task)
        try:
            tries = int(table.ranks)
            self.uncertainty = yield from self._pay(rounds, task, setup.budget, tries, closing=True)
        except Stop:
            needed = table.nfev + setup.request.calls(task, position.feedback)
            warnings.warn(
                f"To measure more at the answer, give a budget of {needed:,}.", stacklevel=2
            )

    def _pay(
        self, rounds: Rounds[T], task: Task, budget: int, tries: int | None, closing: bool = False
    ) -> Waiting[T]:
        """Send each round its rows. `tries` is for those that have none of their own."""
        table, rows = self.table, None
        while True:
            try:
                round = rounds.send(rows)  # type: ignore[arg-type]
            except StopIteration as end:
                return end.value
            if round.seeds is None and task.feedback == "stochastic":
                round = replace(round, seeds=draw_seeds(task.rng, round.size))
            round = round if round.tries is not None else replace(round, tries=tries)
            entry = table.open(round, budget - table.spent, self.position.since, closing=closing)
            if entry is None:
                return _cut_short(rounds, OverBudget(budget - table.spent, table.spent))
            if entry.missing:
                yield entry
            rows = entry.answers(table.meaning.width)
            if not closing:
                after_round(rows, self.position, table, task)
            rows = rows.clip(-HUGE_VALUE, HUGE_VALUE)

    @property
    def _allowed(self) -> int:
        """The budget, less what is kept for the end."""
        setup, feedback = self.setup, self.position.feedback
        kept = setup.reserve(feedback, self.scheme) + setup.request.calls(setup.task, feedback)
        return setup.budget - kept

    def _task(
        self, position: Position, budget: int, rng: np.random.Generator | None = None
    ) -> Task:
        return replace(
            self.setup.task,
            feedback=position.feedback,
            rng=rng or self._streams(position.steps),
            calls_left=budget - position.spent,
            spent=position.spent,
            width=max(self.setup.task.width, position.width),
            value=position.value,
            noise=position.noise,
            row=position.row,
            meaning=self.table.meaning,
            calls=partial(self.table.before, position.rounds),
            seeds=partial(self.table.seeds_before, position.rounds),
            pending=self.table.points_out,
            minima=position.minima,
            tries=position.tries,
            failing=position.failing > 0,
        )

    def _commit(self, position: Position) -> None:
        table, found = self.table, diagnose(self.table, position)
        if table.ranks and position.feedback != "exact":
            table.distrust()
        table.end_step()
        self.position = replace(
            position,
            steps=position.steps + 1,
            spent=table.spent,
            width=self._crowd,
            rounds=table.history.rounds,
            tries=found.tries,
            failing=found.failing,
        )


def _cut_short(rounds: Rounds[T], over: OverBudget) -> T:
    """The budget ends the run, unless the step returns a state that can use what is left."""
    try:
        rounds.throw(over)
    except StopIteration as end:
        return end.value
    except OverBudget:
        pass
    raise Stop(Status.BUDGET)
