"""The one loop: it takes a scheme through its steps within a budget, and never calls f."""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from zosmooth._types import Array
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.outputs.meaning import Meaning
from zosmooth.record.recorder import Recorder
from zosmooth.rounds import draw_seeds
from zosmooth.run.journal import Entry, Journal
from zosmooth.run.ledger import Ledger, better, blank_lines
from zosmooth.run.setup import Setup
from zosmooth.run.streams import Streams
from zosmooth.schemes.base import Estimating, Rounds, Task
from zosmooth.schemes.ends import (
    HOPELESS_CALLS,
    HOPELESS_ROUNDS,
    OUTAGE_CALLS,
    Measured,
    compare,
    measure,
    opening,
    recheck,
)
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import HUGE_POINT, HUGE_VALUE, State, Status

T = TypeVar("T")

Waiting = Generator[Entry, None, T]
"""Yields each round that needs values, and goes on once it has them."""

_FROM_VALUES = (Status.CONVERGED, Status.FLAT, Status.PLATEAU, Status.STALLED, Status.TARGET)
"""The verdicts that noise can cause, or an outage."""


@dataclass(frozen=True, kw_only=True)
class Position(State):
    """A run between two steps."""

    feedback: str
    inner: State | None = None  # the scheme's state, once the run has opened
    value: float = math.nan  # f where it opened, and the noise measured there
    noise: float = 0.0
    row: Array | None = None  # of the call there
    steps: int = 0  # numbers the random streams
    nit: int = 0
    spent: int = 0


class _Stop(Exception):
    """Abandons the current step. Its argument is the status."""


class Run:
    """Hands out points by `pending` and takes their values by `record`, until `done`.

    The seed, `position`, `journal`, `ledger` and `elapsed` are the whole state: given them, a
    new `Run` replays the unfinished step from the journal and goes on as the old one would have.
    """

    def __init__(
        self,
        setup: Setup,
        position: Position | None = None,
        journal: Journal | None = None,
        ledger: Ledger | None = None,
        elapsed: float = 0.0,
    ) -> None:
        self.setup = setup
        self.position = position or Position(x=setup.variables.start, feedback=setup.task.feedback)
        self.journal = journal or Journal()
        self.ledger = ledger or Ledger(blank_lines(0, setup.goal.limited))
        self.scheme = setup.scheme(self.position.feedback) if setup.task.freedom else None
        self.recorder = Recorder(setup.variables, setup.goal.reader)
        self.status = Status.RUNNING
        self.noisy = self.position.feedback != "exact"
        self.discrepancy = 0.0  # between two calls at the best point, if that showed noise
        self.final: Measured | Estimate | None = None  # the answer's value, from the closing round
        self.entry: Entry | None = None  # the round that is waiting for values
        self.kept: dict[str, Any] = {}  # the result with which an earlier release ended the run
        self._began = time.monotonic() - elapsed
        self._streams = Streams(setup.seed)
        self._barren: list[int] = []  # the sizes of the latest rounds, if they all failed
        self._free_columns = np.empty((0, 0))  # of the pending round's rows
        self._meaning: Meaning | None = None
        self._life = self._live()
        self.entry = next(self._life, None)

    @property
    def done(self) -> bool:
        return self.entry is None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def keeps_best(self) -> bool:
        """Whether a lower value means a better point."""
        return self.setup.ranks_points and not self.noisy

    @property
    def meaning(self) -> Meaning:
        """Of the rows, with the units and tolerances that the scheme has measured."""
        goal, inner = self.setup.goal, self.position.inner
        meaning = self._meaning or goal.meaning()
        self._meaning = meaning if goal.reader.layout else None
        return meaning.calibrated(self.scheme.calibration(inner) if self.scheme and inner else None)

    @property
    def unchecked(self) -> bool:
        """Whether every closing call of a random f at the answer has failed."""
        return isinstance(self.final, Estimate) and math.isnan(self.final.value)

    @property
    def estimate(self) -> Estimate | None:
        """Of a random f at the answer: from the closing round, or else the scheme's running one."""
        scheme, inner = self.scheme, self.position.inner
        final = self.final if isinstance(self.final, Estimate) else None
        if inner and isinstance(scheme, Estimating) and (not final or self.unchecked):
            return scheme.estimate(inner, self.meaning)
        return final

    @property
    def spare(self) -> int:
        """How many calls of the current round need not be waited for."""
        return self.entry.round.spare if self.entry else 0

    def pending(self) -> Iterator[Batch]:
        """The calls of the current round that are yet to come, a slice at a time."""
        entry = self.entry
        self.recorder.forget()
        for places, points, labels in entry.wanted() if entry else ():
            batch = Batch(places, self.setup.variables.to_user(points), labels)
            self.recorder.expect(batch)
            yield batch
            if self.entry is not entry:
                return

    def record(self, delivery: Delivery) -> None:
        """Take what f gave at pending places, in any order. A round's last moves the run on."""
        entry, ledger, (places, rows, *_) = self.entry, self.ledger, delivery
        if entry is None:
            raise RuntimeError("the run has ended")
        self.recorder.add(delivery, ledger.rounds + 1)
        ledger.nfail += entry.fill(places, np.hstack([rows, self._free_columns[places]]))
        ledger.nfev += len(rows)
        ledger.nterms += len(rows) * self.setup.terms_per_call
        if not entry.missing:
            self._book(entry)
            self.entry = next(self._life, None)

    def stop(self, status: Status) -> None:
        """End early. Unless f at the answer is known, a closing round is then still pending.

        A running estimate serves a callback's stop, so that resuming finds the budget untouched.
        """
        if self.status != Status.RUNNING:
            return
        if self.keeps_best or (status == Status.CALLBACK and self.estimate):
            self.abort(status)
            return
        try:
            self.entry = self._life.throw(_Stop(status))
        except StopIteration:
            self.entry = None

    def abort(self, status: Status) -> None:
        """End at once, with no further call."""
        if not self.done:
            self.setup.release(status)
        self.status, self.entry = status, None

    def keep(self, result: dict[str, Any]) -> None:
        """End at once, with a result that another release has given."""
        self.abort(result["status"])
        self.kept = result

    def _live(self) -> Waiting[None]:
        while self.status == Status.RUNNING:
            try:
                while True:
                    yield from (self._step() if self.position.inner else self._open())
            except _Stop as stop:
                self.status = Status(stop.args[0])
            if self.position.inner:
                yield from self._close()
        self.setup.release(self.status)

    def _open(self) -> Waiting[None]:
        position, task = self.position, self._task(reserve=0)
        if task.calls_left < 1:
            raise _Stop(Status.BUDGET)
        x, earlier = position.x, self.setup.earlier if position.row is None else None
        if earlier:
            choosing = earlier.start(x, lambda: self.meaning, task.calls_left)
            x = yield from self._pay(choosing, task, whole=True)
            task = replace(task, calls_left=task.calls_left - len(self.journal.entries))
        rounds = self.setup.measured(partial(opening, x), task)
        start = yield from self._pay(rounds, task, reserve=0)
        if not start.calls:
            self._commit(position)  # the failures are not kept, so a mended f can resume
            raise _Stop(Status.FAILED)
        rows = self.journal.entries[-1].rows
        rows = rows[~np.isnan(rows[:, 0])].clip(-HUGE_VALUE, HUGE_VALUE)
        differ = start.deviation > 1e-12 * abs(start.mean)
        if self.setup.goal.limited:
            differ = bool((np.ptp(rows, axis=0) > 1e-9 * np.abs(rows[0])).any())
        if position.feedback == "exact" and differ:
            position = self._found_noisy(position)
        noise = float(np.fmax(start.deviation, position.noise))
        position = replace(position, value=start.mean, noise=noise, row=rows[0])
        task = replace(task, feedback=position.feedback, meaning=self.meaning)
        task = replace(task, value=start.mean, noise=noise, row=position.row)
        if earlier and position.feedback == "exact" and np.array_equal(start.x, x):
            task = replace(task, known=earlier.trusted(start.x, rows[0], self.setup.goal))
        inner = State(x=start.x, status=Status.FIXED)
        if self.scheme:
            inner = self.scheme.start(start.x, task)
        self._commit(replace(position, x=inner.x, inner=inner))

    def _step(self) -> Waiting[None]:
        position = self.position
        reserve = self.setup.reserve(position.feedback, self.scheme)
        task = self._task(reserve)
        if position.inner is None or self.scheme is None:
            raise _Stop(Status.FIXED)
        self._stop_at_target()
        if position.inner.status != Status.RUNNING:
            raise _Stop(position.inner.status)
        if task.calls_left < 1:
            raise _Stop(Status.BUDGET)
        rounds = self.scheme.step(position.inner, task)
        inner = yield from self._pay(rounds, task, reserve, whole=self.scheme.takes_rows)
        if not np.abs(inner.x).max() < HUGE_POINT:
            falling = self.ledger.history["probe_mean"][-1] < position.value
            raise _Stop(Status.UNBOUNDED if falling else Status.DIVERGED)
        nit = position.nit + bool(self.journal.entries)  # a step that made no call is not counted
        self._commit(replace(position, x=inner.x, inner=inner, nit=nit))

    def _close(self) -> Waiting[None]:
        """Evaluate the answer. If f seemed deterministic, repeat the best call to make sure."""
        position, ledger = self.position, self.ledger
        calls = self.setup.reserve(position.feedback, self.scheme)
        task = replace(self._task(0), rng=self._streams(position.steps, closing=True))
        x = task.domain.project(position.x)
        try:
            if isinstance(self.scheme, Estimating):
                task = replace(task, calls_left=calls)
                comparing = self.scheme.close(position.inner, self.setup.variables.start, task)
                self.final = yield from self._pay(comparing, task, closing=True, whole=True)
            elif self.noisy and self.setup.goal.limited:  # no variable is free
                self.final = yield from self._pay(
                    compare(x, x, replace(task, calls_left=calls)), task, closing=True, whole=True
                )
            elif not self.keeps_best or ledger.best is None:
                task = replace(task, calls_left=calls)
                rounds = self.setup.measured(lambda own: measure(x, own.calls_left), task)
                self.final = yield from self._pay(rounds, task, closing=True)
            elif self.scheme:
                # The defaults have already evaluated their own points.
                check = recheck(x if self.setup.method else ledger.best.x, ledger.best.x, calls)
                self.final, again = yield from self._pay(check, task, closing=True)
                if not self.setup.goal.limited:
                    self._judge(float(self.meaning.values(ledger.best.row)), again)
        except _Stop:
            pass
        if sum(self._barren) >= OUTAGE_CALLS and self.setup.ranks_points and not self.setup.method:
            self._disown_outage(ledger.best.x if self.keeps_best and ledger.best else x)

    def _disown_outage(self, answer: Array) -> None:
        """f fails even where it once worked, so its latest failures tell nothing of their points.

        A verdict that rests on them is void, and so is what the scheme has learnt from them. A
        resumed run starts afresh at the answer.
        """
        if self.status in (*_FROM_VALUES, Status.BUDGET, Status.FAILED):
            self._meaning = self.meaning  # whose tolerances still judge the answer
            self._commit(replace(self.position, x=answer, inner=None))
            self.status = Status.FAILED

    def _judge(self, best: float, again: float) -> None:
        """Notice noise that the opening missed, from a second value of the best point."""
        position, ledger = self.position, self.ledger
        discrepancy = abs(again - np.clip(best, -HUGE_VALUE, HUGE_VALUE))
        rounding = 1e-12 * np.fmax.reduce(np.abs(ledger.history["probe_mean"]))
        if discrepancy > rounding + 1e-6 * abs(position.value - best):
            self.discrepancy = discrepancy
            self._distrust_values()
            if self.status in _FROM_VALUES:
                self._commit(replace(self._found_noisy(position), inner=None, noise=discrepancy))
                self.status, self.final = Status.RUNNING, None

    def _distrust_values(self) -> None:
        self.noisy = True
        self.ledger.lines["fun"] = math.nan  # each was only the luckiest sample so far

    def _found_noisy(self, position: Position) -> Position:
        self._distrust_values()
        if self.scheme and not self.setup.method:
            self.scheme = self.setup.scheme("noisy")
        return replace(position, feedback="noisy")

    def _task(self, reserve: int) -> Task:
        position = self.position
        return replace(
            self.setup.task,
            feedback=position.feedback,
            rng=self._streams(position.steps),
            calls_left=self.setup.budget - reserve - position.spent,
            value=position.value,
            noise=position.noise,
            meaning=self.meaning,
            row=position.row,
        )

    def _pay(
        self,
        rounds: Rounds[T],
        task: Task,
        reserve: int = 0,
        *,
        closing: bool = False,
        whole: bool = False,
    ) -> Waiting[T]:
        """Get the values of each round, or its `whole` rows, from the journal or the budget."""
        values = None
        while True:
            try:
                round = rounds.send(values)  # type: ignore[arg-type]
            except StopIteration as end:
                return end.value
            if round.seeds is None and task.feedback == "stochastic":
                round = replace(round, seeds=draw_seeds(task.rng, round.size))
            room = self.setup.budget - reserve - self.ledger.nfev
            entry = self.journal.open(round, room, closing=closing)
            if entry is None:
                raise _Stop(Status.BUDGET)
            if entry.missing:
                self._free_columns = self.setup.goal.free_columns(round)
                yield entry
            meaning = self.meaning
            entry.widen(meaning.width)
            if not closing and np.fmin.reduce(meaning.scores(entry.rows)) < -HUGE_VALUE:
                raise _Stop(Status.UNBOUNDED)
            if self.position.inner and not closing:
                self._stop_at_target()
            if len(self._barren) >= HOPELESS_ROUNDS and sum(self._barren) >= HOPELESS_CALLS:
                raise _Stop(Status.FAILED)
            values = (entry.rows if whole else meaning.values(entry.rows)).clip(
                -HUGE_VALUE, HUGE_VALUE
            )

    def _stop_at_target(self) -> None:
        best = self.ledger.best
        if self.keeps_best and best and self.meaning.scores(best.row) <= self.setup.task.target:
            raise _Stop(Status.TARGET)

    def _commit(self, position: Position) -> None:
        position = replace(position, steps=position.steps + 1, spent=self.ledger.nfev)
        self.position, self.journal = position, Journal()

    def _book(self, entry: Entry) -> None:
        """Enter a finished round in the ledger."""
        ledger, meaning, rows = self.ledger, self.meaning, entry.rows
        best = better(ledger.best, entry.round, rows, meaning) if self.keeps_best else None
        if best and not entry.closing:  # a replay must close alike
            ledger.best = best
        ledger.end_round(self.elapsed, rows, best, meaning)
        self._barren = [*self._barren, len(rows)] if np.isnan(rows[:, 0]).all() else []
