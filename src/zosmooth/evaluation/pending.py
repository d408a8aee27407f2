"""The calls that are out with workers, in a run that hands them out one by one."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.evaluation.black_box import Batch
from zosmooth.objectives.base import Labels


@dataclass
class Out:
    """`place` is the call's in the current round, or None if no round waits for it."""

    point: Array
    labels: Labels
    place: int | None = None
    job: str = ""  # a scheduler's id for it


@dataclass
class Pending:
    """Each call has a ticket, which no other call of the run has had.

    With the `token`, that names the call among those of every run.
    """

    calls: dict[int, Out] = field(default_factory=dict)
    issued: int = 0
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:8])

    @property
    def loose(self) -> list[int]:
        """The tickets that no round waits for."""
        return [ticket for ticket, each in self.calls.items() if each.place is None]

    def add(self, call: Out) -> int:
        self.calls[self.issued] = call
        self.issued += 1
        return self.issued - 1

    def batch(self, tickets: Iterable[int], dim: int) -> Batch:
        """These calls, with their tickets for places."""
        places = np.fromiter(tickets, np.int64)
        own = [self.calls[ticket] for ticket in places.tolist()]
        kinds = own[0].labels if own else ()
        labels = {kind: np.array([each.labels[kind] for each in own]) for kind in kinds}
        return Batch(places, np.reshape([each.point for each in own], (len(own), dim)), labels)

    def stored(self) -> dict[str, Any]:
        calls = [{"ticket": ticket, **vars(each)} for ticket, each in self.calls.items()]
        return vars(self) | {"calls": calls}

    @staticmethod
    def restored(stored: dict[str, Any]) -> "Pending":
        if not stored["token"].isalnum():  # it becomes part of a path
            raise ValueError("it is damaged")
        calls = {int(each.pop("ticket")): Out(**each) for each in stored["calls"]}
        return Pending(calls, int(stored["issued"]), stored["token"])
