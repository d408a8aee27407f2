"""The table: every call of a run, pending, done or failed, and the best of them."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.calls.entry import CLOSING, FREE, HANDED, PAID, Entry, Saved, fingerprint, is_small
from zosmooth.calls.evaluations import NODE, PLACE, POINT, ROUND, SEED, VALUE
from zosmooth.calls.goal import Goal
from zosmooth.calls.history import History
from zosmooth.calls.point import Point, better
from zosmooth.calls.records import Records
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.evaluation.pending import Pending
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round

MOST_CAUSES = 100
"""Messages that quote the point all differ. Beyond so many, they are counted together."""

NO_NUMBER, OTHER_CAUSES = "it gave NaN or an infinity", "other causes"


class Table:
    """A call enters `records` as it ends, and stays whatever becomes of the step that asked for it.

    The rounds of the current step are `entries`. A resumed run makes that step again, and each
    round then takes its rows from the one in `saved` that has the same points.
    """

    def __init__(self, goal: Goal, ranks: bool) -> None:
        self.goal, self.records, self.history = goal, Records(goal), History(goal)
        self.nfev = self.nfail = 0
        self.failures: Counter[str] = Counter()
        self.latest_error = ""  # the cause of the latest call that raised an error or was lost
        self.ranks = ranks  # whether a lower value means a better point
        self.best: Point | None = None  # of the rounds that have ended
        self.stray: Point | None = None  # the best of any calls that belong to none of those
        self.calibration: tuple[Array, Array] | None = None  # the limits' units and tolerances
        self.entries: list[Entry] = []
        self.saved: dict[str, Saved] = {}
        self.as_saved: Callable[[Round], Round] | None = None  # gives it an old format's labels
        self.owed = 0  # calls that were handed out for rounds which no step asks for any more
        self.pending = Pending()
        self.log: Callable[[Batch, Delivery], None] | None = None
        self._meaning: Meaning | None = None
        self._free_columns = np.empty((0, 0)), np.empty((0, 0))  # with their points

    @property
    def meaning(self) -> Meaning:
        """Of the rows. It is provisional until some call has shown their layout."""
        meaning = self._meaning or self.goal.meaning()
        self._meaning = meaning if self.goal.reader.layout else None
        return meaning.calibrated(self.calibration)

    @property
    def answer(self) -> Point | None:
        """The best call of all, if values tell. The latest round may be unfinished."""
        if not self.ranks:
            return None
        best, meaning = self.best, self.meaning
        if self.entries and (entry := self.entries[-1]).missing:
            entry.widen(meaning.width)
            best = better(best, entry.round, _paid_rows(entry), meaning) or best
        return min(filter(None, (best, self.stray)), key=lambda p: p.score(meaning), default=None)

    @property
    def spent(self) -> int:
        """The calls that have ended, and those that are out but belong to no round."""
        return self.nfev + len(self.pending.loose)

    def out(self, tickets: Iterable[int]) -> Batch:
        """Some of the calls that are out with workers."""
        return self.pending.batch(tickets, len(self.goal.variables.template))

    def points_out(self) -> Array:
        """Of all those calls."""
        return self.goal.variables.from_user(self.out(self.pending.calls).points)

    @property
    def handed_out(self) -> int:
        """How many values may yet be told for points that the current round does not have."""
        return self.owed + sum(int((each.states == HANDED).sum()) for each in self.saved.values())

    def before(self, rounds: int) -> tuple[Array, Array]:
        """The points and the rows of the calls up to that round, in the order of their ids.

        A failed call has NaN for its value or its terms, but keeps any limited numbers that it has.
        """
        lines, variables = self._lines_before(rounds), self.goal.variables
        numbers = lines[:, POINT : POINT + len(variables.template)]
        points = variables.from_user(numbers.reshape(-1, len(variables.template)))
        old, free = self._free_columns  # formulas may be slow, so each is worked out once
        same = len(old) if np.array_equal(old, points[: len(old)]) else 0
        if same < len(points) or not same:
            new = self.goal.free_columns(Round.of(points[same:]))
            free = np.concatenate([free, new]) if same else new
            self._free_columns = points, free
        rows = np.hstack([self.records.numbers(lines), free])
        rows[~np.isfinite(rows)] = np.nan
        rows[np.isnan(rows).any(axis=1), : self.meaning.terms] = np.nan
        return points, rows

    def seeds_before(self, rounds: int) -> Array:
        return self._lines_before(rounds)[:, SEED]

    def rounds_before(self, rounds: int) -> Array:
        return self._lines_before(rounds)[:, ROUND]

    def at(self, x: Array) -> list[Array]:
        """The rows of the calls at x that did not fail: one array, or one for each node."""
        lines = self.records.at(self.goal.variables.to_user(x))
        returned, nodes = self.records.returned(lines), np.nan_to_num(lines[:, NODE])
        rows = np.hstack(
            [returned, self.goal.free_columns(Round.of(x[None])).repeat(len(lines), 0)]
        )
        if self.best and np.array_equal(self.best.x, x):  # its own line may have been dropped
            return [np.vstack([self.best.row, rows])]
        return [rows[nodes == node] for node in np.unique(nodes)]

    def open(self, round: Round, room: int, since: int, *, closing: bool = False) -> Entry | None:
        """Enter a round, with the rows that are known. None if the rest takes over `room` calls.

        Failures up to the round `since` are not believed.
        """
        number, size = CLOSING if closing else len(self.entries), round.size
        entry = Entry(round, number, np.full((size, 1), np.nan), np.zeros(size, np.int8))
        if round.tries and is_small(round, len(self.goal.variables.free)):
            points = round.values_of(np.asarray)
            entry.round = round = replace(round, slices=Round.of(points).slices)
            entry.points = self.goal.variables.to_user(points)
            entry.keys = self.records.keys(entry.points, round.seeds)
        keys = entry.keys
        entry.keeps_points = bool(self.records.has_points or self.log or keys or round.tries == 0)
        if keys and len(set(keys)) < size:
            _, firsts, groups = np.unique(np.array(keys, "u8"), True, True)
            entry.twins = firsts[groups]
            entry.states[entry.twins != np.arange(size)] = FREE

        name = fingerprint((self.as_saved or _same)(round), number) if self.saved else ""
        if name in self.saved:
            entry.rows, entry.states, _ = self.saved[name]
        else:
            for other, saved in self.saved.items():
                if other.startswith(f"{number}-{size}-"):
                    entry.adopt(saved)
            if keys:
                self._look_up(entry, *self.records.look_up(keys, round.tries or 0, since))
        entry.missing = int(np.count_nonzero(entry.waiting))
        if entry.missing > max(room, 0):
            return None
        if entry.missing:
            entry.free_columns = self.goal.free_columns(round)
            if name not in self.saved:
                self._end_round()
        self.saved.pop(name, None)
        self.entries.append(entry)
        return entry

    def add(self, delivery: Delivery, time: float) -> None:
        """Take what f gave at waiting places of the latest round, in any order."""
        entry, places = self.entries[-1], delivery.places
        calls = entry.fill(places, delivery.rows)
        keys = entry.keys and [entry.keys[place] for place in places.tolist()]
        self._record(calls, delivery, np.isnan(entry.rows[places, 0]), keys)
        if not entry.missing:
            rows = self._ranked(entry)
            self.history.add(self.nfev, time, self.meaning.values(rows), self.best, self.meaning)

    def leave(self, time: float) -> None:
        """End the latest round without the calls that it lacks."""
        entry = self.entries[-1]
        entry.states[entry.waiting], entry.missing = FREE, 0
        entry.widen(self.meaning.width)
        self._ranked(entry)
        self._end_round(time)

    def add_late(self, calls: Batch, delivery: Delivery) -> None:
        """Take calls that no round waits for."""
        z = self.goal.variables.nearest_legal(calls.points)[0]
        places = self.entries[-1].round.size + self.nfev + np.arange(len(z))  # after any other
        rows, delivery = self._rows(Round.of(z), delivery.rows), delivery.part(places >= 0, places)
        self._record(calls._replace(places=places), delivery, np.isnan(rows[:, 0]), [])
        if self.ranks:
            self.stray = better(self.stray, Round.of(z), rows, self.meaning) or self.stray

    def end_step(self) -> None:
        self._end_round()
        self.owed, self.entries, self.saved, self.as_saved = self.handed_out, [], {}, None

    def unfinished(self) -> dict[str, Saved]:
        """What a checkpoint needs to make the current step again without paying again."""
        begun = (entry for entry in self.entries if entry.states.any())
        return self.saved | {fingerprint(e.round, e.number): e.saved() for e in begun}

    def distrust(self) -> None:
        """f has proved noisy, so each best value so far was only the luckiest."""
        self.ranks, self.best, self.stray = False, None, None
        self.history.lines["fun"] = np.nan

    def _ranked(self, entry: Entry) -> Array:
        """The rows that a round has paid for, once the best call has taken account of them."""
        rows = _paid_rows(entry)
        if self.ranks:
            self.best = better(self.best, entry.round, rows, self.meaning) or self.best
            self.best, self.stray = self.answer, None
        return rows

    def _lines_before(self, rounds: int) -> Array:
        lines = self.records.lines
        lines = lines[(lines[:, ROUND] <= rounds) & self.records.has_points]
        return lines[np.lexsort((lines[:, PLACE], lines[:, ROUND]))]

    def _end_round(self, time: float = 0.0) -> None:
        """A round that was given up halfway counts as one, so that no two calls share an id."""
        if self.nfev > (history := self.history).nfev:
            lines, time = self.records.lines, history.lines["time"].max(initial=time)
            values = self.goal.reader.sign * lines[lines[:, ROUND] > history.rounds, VALUE]
            history.add(self.nfev, time, values, self.answer, self.meaning)

    def _look_up(self, entry: Entry, found: BoolArray, returned: Array) -> None:
        if (found := found & entry.waiting).any():
            round = Round.of(entry.round.slices[0].points()[found])
            rows = self._rows(round, returned[found])
            if self.ranks:  # a known call may be the best, or one that now counts as feasible
                self.best = better(self.best, round, rows, self.meaning) or self.best
            entry.widen(rows.shape[1])
            entry.rows[found], entry.states[found] = rows, FREE

    def _rows(self, round: Round, returned: Array) -> Array:
        rows = np.hstack([returned, self.goal.free_columns(round)])
        return np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, np.nan)

    def _record(self, calls: Batch, delivery: Delivery, failed: BoolArray, keys: list[int]) -> None:
        causes = np.zeros(len(failed))
        for place in np.flatnonzero(failed).tolist():
            error = delivery.causes.get(int(calls.places[place]))
            self.latest_error, cause = error or self.latest_error, error or NO_NUMBER
            if cause not in self.failures and len(self.failures) >= MOST_CAUSES:
                cause = OTHER_CAUSES
            self.failures[cause] += 1
            causes[place] = 1 + list(self.failures).index(cause)
        self.records.add(calls, delivery.rows, self.history.rounds + 1, causes, keys)
        self.nfev, self.nfail = self.nfev + len(failed), self.nfail + int(np.count_nonzero(failed))
        if self.log:
            self.log(calls, delivery)


def _paid_rows(entry: Entry) -> Array:
    """With NaN for the calls that this round has not itself made."""
    paid = entry.states == PAID
    return entry.rows if paid.all() else np.where(paid[:, None], entry.rows, np.nan)


def _same(round: Round) -> Round:
    return round
