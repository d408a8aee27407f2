"""How an `Optimizer` keeps track of the calls that it has handed out."""

from typing import Any, cast

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.calls.entry import HANDED, Entry
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.run.checkpoint import Checkpoint
from zosmooth.run.dispatch import Dispatcher
from zosmooth.run.matching import equal_rows, match, with_sample

NEAR = 0.1
"""A point that was never asked for takes the place of one that was, if no variable differs by more
than this share of its typical change. That is half of the search's first probes."""


class Places:
    """By their places in the current round."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._run = checkpoint, checkpoint.run
        self._calls: Batch | None = None  # those of the round that have no values yet

    def ask(self, count: int | None) -> Batch:
        calls, states = self._unanswered(), self._entry.states
        rows = np.arange(len(calls.places))
        calls = calls.part(rows if count is None else rows[states[calls.places] != HANDED][:count])
        states[calls.places] = HANDED
        return calls

    def match(self, points: Array, samples: Any) -> Batch:
        return match(points, samples, self._unanswered(), self._run.table, self._run.setup)

    def tell(self, told: Batch, rows: Array) -> None:
        self._unanswered()
        delivery, late, self._calls = Delivery(told.places, rows), told.places < 0, None
        self._run.record_late(told.part(np.flatnonzero(late)), delivery.part(late))
        self._run.table.owed -= int(late.sum())
        self._checkpoint.record(delivery.part(~late))

    def waiting(self, places: IntArray) -> BoolArray:
        """Which of these are still without values, after a `tell`."""
        return self._entry.waiting[places]

    def _unanswered(self) -> Batch:
        if not self._calls:
            self._entry = cast(Entry, self._run.entry)
            self._calls = Batch.joined(list(self._entry.wanted(self._run.setup.variables)))
        return self._calls


class Tickets:
    """By tickets, which outlast a round. A point that was never asked for has a negative one."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._calls, self._setup = Dispatcher(checkpoint), checkpoint.run.setup
        self._out, self._calls.again = self._calls.pending.calls, []  # the user still has those

    def ask(self, count: int | None) -> Batch:
        if count is None and self._out:
            return self._calls.batch([*self._out])
        count = count or self._setup.task.width
        return self._calls.take(count, len(self._out) + count)

    def match(self, points: Array, samples: Any) -> Batch:
        """A new point has the ticket -1, or -2 - t if it takes the place of the ticket t."""
        out, variables = self._calls.batch([*self._out]), self._setup.variables
        free, tickets = np.ones(len(out.places), bool), np.full(len(points), -1)
        for place, point in enumerate(points):
            rows = equal_rows(point, out.points, free)
            rows = rows if samples is None else with_sample(rows, out, samples[place], self._setup)
            if len(rows):
                free[rows[0]], tickets[place] = False, out.places[rows[0]]
        z, legal = variables.nearest_legal(points)
        for place in np.flatnonzero(tickets < 0).tolist():
            distances = np.where(free, self._distances(points[place], out.points), np.inf)
            if distances.min(initial=np.inf) <= NEAR:
                row = distances.argmin()
                free[row], tickets[place] = False, -2 - out.places[row]
            elif not legal[place]:
                raise ValueError(
                    f"point {place} was never asked for, and is not a value that the variables "
                    "can take. Nothing was taken"
                )
        return Batch(tickets, np.where(legal[:, None], points, variables.to_user(z)), {})

    def tell(self, told: Batch, rows: Array) -> None:
        for place in np.flatnonzero(told.places < 0)[:, None]:
            call, ticket = told.part(place), -2 - int(told.places[place[0]])
            call = call._replace(labels=self._calls.batch([ticket]).labels) if ticket >= 0 else call
            self._calls.record_unasked(call, rows[place], ticket if ticket >= 0 else None)
        self._calls.record(Delivery(told.places, rows).part(told.places >= 0))

    def waiting(self, places: IntArray) -> BoolArray:
        return np.isin(places, [*self._out])

    def _distances(self, point: Array, others: Array) -> Array:
        variables = self._setup.variables
        sizes = variables.sizes if len(variables.sizes) == len(variables.free) else np.ones(1)
        with np.errstate(all="ignore"):
            moves = np.abs(variables.from_user(others) - variables.from_user(point))
        return np.fmin((moves / np.where(sizes > 0, sizes, 1.0)).max(axis=1, initial=0.0), np.inf)
