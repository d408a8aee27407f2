"""Keeping each call as it ends: in a table, in a count of failures, and in any log."""

import math
import warnings
from collections import Counter

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.objectives.call_log import Log
from zosmooth.objectives.reader import Reader
from zosmooth.record.evaluations import CAUSE, NODE, PLACE, POINT, ROUND, SEED, VALUE, Evaluations
from zosmooth.variables.flat import Variables

MOST_NUMBERS = 2**21
"""The table keeps the latest calls that fit in so many numbers (16 MB). Each save holds them."""

MOST_VARIABLES = 1000
"""Above this it would not hold one gradient's calls, so there is no table."""

MOST_CAUSES = 100
"""Messages that quote the point all differ. Beyond so many, they are counted together."""

NO_NUMBER, OTHER_CAUSES = "it gave NaN or an infinity", "other causes"


class Recorder:
    """Is shown each batch of points that goes out, and then what comes back for them."""

    def __init__(self, variables: Variables, reader: Reader) -> None:
        self.failures: Counter[str] = Counter()
        self.log: Log | None = None
        self._log_fails = False
        self._variables, self._reader, self._dim = variables, reader, len(variables.template)
        self._table, self._count = np.empty((0, POINT + self._dim)), 0
        self._out: list[tuple[Batch, int]] = []  # with how many of its calls are yet to end

    def resume(self, evaluations: Evaluations | None, failures: dict[str, int]) -> None:
        self.failures = Counter(failures)
        if evaluations:
            self.failures = Counter({cause: failures[cause] for cause in evaluations.causes})
            self._table, self._count = evaluations.table, len(evaluations)

    @property
    def evaluations(self) -> Evaluations | None:
        """Those so far. Later calls leave them as they are."""
        if self._dim > MOST_VARIABLES:
            return None
        self._make_room(0)
        variables, limits, layout = self._variables, self._reader.limits, self._reader.layout
        return Evaluations(
            self._table[max(0, self._count - self._capacity) : self._count],
            tuple(self.failures),
            variables.described,
            variables.typical_changes,
            layout,
            np.array(limits.on(layout.outputs)) if limits and layout else np.empty((2, 0)),
        )

    def expect(self, batch: Batch) -> None:
        if self.log or self._dim <= MOST_VARIABLES:
            self._out.append((batch, len(batch.places)))

    def forget(self) -> None:
        """The calls that are out will not come back, or will be shown again."""
        self._out = []

    def add(self, delivery: Delivery, round: int) -> None:
        places, rows = delivery.places, delivery.rows
        causes = np.zeros(len(places), dtype=int)  # places among the failures, from 1
        for failed in np.flatnonzero(~np.isfinite(rows).all(axis=1)).tolist():
            causes[failed] = self._counted(delivery.causes.get(int(places[failed]), NO_NUMBER))
        if not self._out:
            return
        calls = self._returned(places)
        if self._dim <= MOST_VARIABLES:
            calls[:, ROUND], calls[:, CAUSE] = round, causes
            calls[:, VALUE] = np.where(causes, math.nan, self._reader.values(rows))
            self._keep(np.concatenate([calls, self._reader.others(rows)], axis=1))
        if self.log:
            self._write(self.log, calls, delivery)

    def _write(self, log: Log, calls: Array, delivery: Delivery) -> None:
        seeds = [None if math.isnan(seed) else int(seed) for seed in calls[:, SEED].tolist()]
        causes = [delivery.causes.get(place, "") for place in delivery.places.tolist()]
        try:
            if self._log_fails:
                log.prepare()  # a row may be cut short
            log.append(calls[:, POINT:], delivery.rows, delivery.seconds, causes, seeds)
            self._log_fails = False
        except OSError as error:
            if not self._log_fails:
                warnings.warn(
                    f"The log {log.path} could not be written ({error}), and will lack some calls. "
                    "The run goes on.",
                    stacklevel=2,
                )
            self._log_fails = True

    def _counted(self, cause: str) -> int:
        if cause not in self.failures and len(self.failures) >= MOST_CAUSES:
            cause = OTHER_CAUSES
        self.failures[cause] += 1
        return 1 + list(self.failures).index(cause)

    def _returned(self, places: IntArray) -> Array:
        """The columns that tell which calls these are."""
        calls = np.full((len(places), POINT + self._dim), math.nan)
        calls[:, PLACE] = places
        out, self._out = self._out, []
        for batch, waiting in out:
            (own,) = ((places >= batch.places[0]) & (places <= batch.places[-1])).nonzero()
            rows = batch.places.searchsorted(places[own])
            calls[own, POINT:] = batch.points[rows]
            for kind, column in ("seeds", SEED), ("nodes", NODE):
                if kind in batch.labels:
                    calls[own, column] = batch.labels[kind][rows]
            self._out += [(batch, waiting - len(own))] * (waiting > len(own))
        return calls

    @property
    def _width(self) -> int:
        layout = self._reader.layout
        return POINT + self._dim + (layout.width - (not layout.terms) if layout else 0)

    @property
    def _capacity(self) -> int:
        return max(1, MOST_NUMBERS // self._width)

    def _keep(self, calls: Array) -> None:
        calls = calls[-self._capacity :]
        self._make_room(len(calls))
        self._table[self._count : self._count + len(calls), : calls.shape[1]] = calls
        self._count += len(calls)

    def _make_room(self, more: int) -> None:
        """In a new array, since results hold views of the old. It widens with the first outputs."""
        if self._count + more > len(self._table) or self._table.shape[1] != self._width:
            kept = self._table[max(0, self._count - self._capacity) : self._count, : self._width]
            self._table = np.full((3 * (len(kept) + more) // 2 + 64, self._width), math.nan)
            self._table[: len(kept), : kept.shape[1]], self._count = kept, len(kept)
