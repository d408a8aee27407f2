"""Handing out a run's calls one by one, so that a call may outlast the round that asked for it."""

from collections.abc import Iterator

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.calls.entry import Entry
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.evaluation.pending import Out
from zosmooth.run.checkpoint import Checkpoint
from zosmooth.run.matching import equal_rows


class Dispatcher:
    """The places of its batches and deliveries are tickets.

    A round ends as soon as it can do without the calls that it lacks. Those that are out still
    enter the table when they end. `again` has the tickets that were out when the run was resumed.
    """

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._run = checkpoint, checkpoint.run
        self.pending = checkpoint.run.table.pending
        self.again = list(self.pending.calls)
        self._entry: Entry | None = None
        self._rounded: set[int] = set()  # tickets whose points are its own but for rounding
        self._unsent: Iterator[Out] = iter(())
        self._follow()

    def take(self, count: int, busy: int = 0) -> Batch:
        """Up to so many calls. An asynchronous run adds extra ones, until `busy` are out in all."""
        tickets, self.again = self.again[:count], self.again[count:]
        self._follow()
        while len(tickets) < count and (call := next(self._unsent, None)):
            tickets.append(self.pending.add(call))
        if (room := min(count - len(tickets), busy - len(self.pending.calls))) > 0:
            extra = self._run.extra(room)
            tickets += (self.pending.add(call) for call in _calls(extra, placed=False))
        return self.batch(tickets)

    def batch(self, tickets: list[int]) -> Batch:
        return self._run.table.out(tickets)

    def record(self, delivery: Delivery) -> None:
        """Take the results of some calls that are out."""
        self._follow()
        calls = self.batch(tickets := delivery.places.tolist())
        own = (self.pending.calls[ticket].place for ticket in tickets)
        places = np.array([-1 if place is None else place for place in own], int)
        late = (places < 0) | np.isin(tickets, [*self._rounded])
        with self._checkpoint.changing():
            self._forget(tickets)
            self._run.record_late(calls.part(np.flatnonzero(late)), delivery.part(late))
            self._stand_in(places[late & (places >= 0)], delivery.rows[late & (places >= 0)])
            if not late.all():
                self._run.record(delivery.part(~late, places[~late]))
            self._follow()

    def record_unasked(self, call: Batch, returned: Array, instead: int | None) -> None:
        """Take a call that was never asked for, perhaps made `instead` of one that was.

        A round that waits for the latter takes this row for it.
        """
        with self._checkpoint.changing():
            self._run.record_late(call, Delivery(call.places, returned))
            if instead is not None:
                if (place := self.pending.calls[instead].place) is not None:
                    self._stand_in(np.array([place]), returned)
                self._forget([instead])
            self._follow()

    def _stand_in(self, places: IntArray, returned: Array) -> None:
        if len(places) and self._entry:
            self._entry.stand_in(places, returned)

    def _forget(self, tickets: list[int]) -> None:
        for ticket in tickets:
            del self.pending.calls[ticket]
        self.again = [ticket for ticket in self.again if ticket in self.pending.calls]

    def _follow(self) -> None:
        """End rounds while that is possible. Calls that are out serve a new one if they can."""
        run = self._run
        while run.entry and not run.entry.needed().any():
            self._release()
            run.go_on()
        if (entry := run.entry) is self._entry:
            return
        self._release()
        self._entry, taken = entry, np.zeros(entry.round.size if entry else 0, bool)
        if entry and self.pending.calls:
            self._adopt(entry, taken)
        self._unsent = self._wanted(entry, taken) if entry else iter(())

    def _release(self) -> None:
        self._rounded.clear()
        for call in self.pending.calls.values():
            call.place = None

    def _adopt(self, entry: Entry, taken: BoolArray) -> None:
        for batch in entry.wanted(self._run.setup.variables):
            for ticket, call in self.pending.calls.items():
                free = ~taken[batch.places] & (call.place is None)
                for kind, labels in batch.labels.items():
                    free &= labels == call.labels.get(kind)
                if len(rows := equal_rows(call.point, batch.points, free)):
                    call.place = int(batch.places[rows[0]])
                    taken[call.place] = True
                    if (call.point != batch.points[rows[0]]).any():
                        self._rounded.add(ticket)

    def _wanted(self, entry: Entry, taken: BoolArray) -> Iterator[Out]:
        batches = entry.wanted(self._run.setup.variables)
        for batch in list(batches) if taken.any() else batches:  # the entry must hold those points
            for place, call in zip(batch.places, _calls(batch), strict=True):
                if not taken[place] and entry.needed()[place]:
                    yield call


def _calls(batch: Batch, *, placed: bool = True) -> Iterator[Out]:
    for row, (place, point) in enumerate(zip(batch.places.tolist(), batch.points, strict=True)):
        yield Out(point.copy(), batch.labels_of(row), place if placed else None)
