"""The values paid for in the current step, which a resumed run replays instead of buying again."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array, IntArray
from zosmooth.rounds import SLICE_NUMBERS, Round

Paid = tuple[Array, NDArray[np.bool_]]
"""A round's values, and which of them are known."""

_CLOSING = -1


@dataclass
class Entry:
    """A round, its place in the step, and its values: NaN if the call failed or is yet to come."""

    round: Round
    number: int
    values: Array
    known: NDArray[np.bool_]
    missing: int

    @property
    def closing(self) -> bool:
        return self.number == _CLOSING

    def wanted(self) -> Iterator[tuple[IntArray, Array, IntArray | None]]:
        """The places, points and seeds of the rows that have no value, a slice at a time."""
        first, seeds = 0, self.round.seeds
        for block in _gathered(self.round):
            size = len(block)
            (rows,) = (~self.known[first : first + size]).nonzero()
            if len(rows):
                points = block if len(rows) == size else block[rows]
                yield first + rows, points, None if seeds is None else seeds[first + rows]
            first += size

    def fill(self, places: IntArray, values: Array) -> int:
        """Store values, and return how many of them are failures."""
        good = np.isfinite(values)
        failures = len(values) - int(np.count_nonzero(good))
        self.values[places] = np.where(good, values, np.nan) if failures else values
        self.known[places] = True
        self.missing -= len(values)
        return failures


@dataclass
class Journal:
    """The rounds of one step. `saved` holds values from a checkpoint, by fingerprint."""

    saved: dict[str, Paid] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    @staticmethod
    def of(saved: dict[str, Paid]) -> "Journal":
        """The journal for values that come from a file, and so must be checked."""
        for key, (values, known) in saved.items():
            fits = values.shape == known.shape == (int(key.split("-")[-2]),)
            if not (fits and values.dtype == np.float64 and known.dtype == np.bool_):
                raise ValueError("its unfinished round is damaged")
        return Journal(saved)

    def open(self, round: Round, room: int, *, closing: bool = False) -> Entry | None:
        """Enter a round with any saved values; None if the rest takes more than `room` calls."""
        size, number = round.size, _CLOSING if closing else len(self.entries)
        paid = self.saved.get(_fingerprint(round, number)) if self.saved else None
        missing = size - int(paid[1].sum()) if paid else size
        if missing > max(room, 0):
            return None
        values, known = paid or (np.full(size, np.nan), np.zeros(size, dtype=bool))
        self.entries.append(Entry(round, number, values, known, missing))
        return self.entries[-1]

    def paid(self) -> dict[str, Paid]:
        """All that a checkpoint must keep."""
        return self.saved | {
            _fingerprint(entry.round, entry.number): (entry.values, entry.known)
            for entry in self.entries
            if entry.missing < len(entry.values)
        }


def _gathered(round: Round) -> Iterator[Array]:
    """The round's slices, with small neighbours joined: a vectorised f then sees them at once."""
    small: list[Array] = []
    for piece in round.slices:
        points = piece.points()
        if small and sum(each.size for each in small) + points.size > SLICE_NUMBERS:
            yield _joined(small)
        small.append(points)
        if 2 * points.size > SLICE_NUMBERS:
            yield _joined(small)
    if small:
        yield _joined(small)


def _joined(blocks: list[Array]) -> Array:
    """Empty the list into one array."""
    joined = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    blocks.clear()
    return joined


def _fingerprint(round: Round, number: int) -> str:
    """Tells a round from any other, so that saved values never meet the wrong points."""
    digest = hashlib.sha256(round.slices[0].points().tobytes())
    digest.update(round.slices[-1].points().tobytes())
    if round.seeds is not None:
        digest.update(round.seeds.tobytes())
    return f"{number}-{round.size}-{digest.hexdigest()[:16]}"
