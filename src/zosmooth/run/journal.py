"""The rows paid for in the current step, which a resumed run replays instead of buying again."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array, IntArray
from zosmooth.rounds import SLICE_NUMBERS, Round

Paid = tuple[Array, NDArray[np.bool_]]
"""A round's rows, and which of them are known."""

_CLOSING = -1


@dataclass
class Entry:
    """A round, its place in the step, and its rows: NaN if the call failed or is yet to come."""

    round: Round
    number: int
    rows: Array
    known: NDArray[np.bool_]
    missing: int
    handed: NDArray[np.bool_]
    """Which points an `Optimizer` has handed out."""

    @property
    def closing(self) -> bool:
        return self.number == _CLOSING

    def wanted(self) -> Iterator[tuple[IntArray, Array, dict[str, IntArray]]]:
        """The places, points and labels of the calls that are yet to come, a slice at a time."""
        first, labels = 0, self.round.labels
        for block in _gathered(self.round):
            size = len(block)
            (rows,) = (~self.known[first : first + size]).nonzero()
            if len(rows):
                points = block if len(rows) == size else block[rows]
                yield (
                    first + rows,
                    points,
                    {kind: each[first + rows] for kind, each in labels.items()},
                )
            first += size

    def widen(self, width: int) -> None:
        """Rows are narrow until some call has shown their width. Until then, all have failed."""
        if self.rows.shape[1] != width:
            self.rows = np.full((len(self.rows), width), np.nan)

    def fill(self, places: IntArray, rows: Array) -> int:
        """Store rows, and return how many are failures. One NaN or infinity fails its whole row."""
        good = np.isfinite(rows).all(axis=1, keepdims=True)
        failures = len(rows) - int(np.count_nonzero(good))
        self.widen(rows.shape[1])
        self.rows[places] = np.where(good, rows, np.nan) if failures else rows
        self.known[places] = True
        self.missing -= len(rows)
        return failures


@dataclass
class Journal:
    """The rounds of one step. `saved` holds rows from a checkpoint, by fingerprint.

    `as_saved` gives a round the labels that it had in the format of that checkpoint.
    """

    saved: dict[str, Paid] = field(default_factory=dict)
    as_saved: Callable[[Round], Round] | None = None
    saved_handed: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        for key, (rows, known) in self.saved.items():
            fits = rows.shape[:-1] == known.shape == (int(key.split("-")[-2]),)
            if not (fits and rows.dtype == np.float64 and known.dtype == np.bool_):
                raise ValueError("its unfinished round is damaged")

    def open(self, round: Round, room: int, *, closing: bool = False) -> Entry | None:
        """Enter a round with any saved rows; None if the rest takes more than `room` calls."""
        size, number = round.size, _CLOSING if closing else len(self.entries)
        saved = self.as_saved(round) if self.as_saved else round
        key = _fingerprint(saved, number) if self.saved or self.saved_handed else ""
        paid = self.saved.get(key)
        missing = size - int(paid[1].sum()) if paid else size
        if missing > max(room, 0):
            return None
        rows, known = paid or (np.full((size, 1), np.nan), np.zeros(size, dtype=bool))
        handed = self.saved_handed.get(key, np.zeros(size, dtype=bool))
        self.entries.append(Entry(round, number, rows, known, missing, handed))
        return self.entries[-1]

    def paid(self) -> dict[str, Paid]:
        """All that a checkpoint must keep."""
        return self.saved | {
            _fingerprint(entry.round, entry.number): (entry.rows, entry.known)
            for entry in self.entries
            if entry.missing < len(entry.rows)
        }

    def handed(self) -> dict[str, NDArray[np.bool_]]:
        """The marks of the round that is waiting, if it has any."""
        waiting = (entry for entry in self.entries if entry.missing and entry.handed.any())
        return {_fingerprint(entry.round, entry.number): entry.handed for entry in waiting}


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
    """Tells a round from any other, so that saved rows never meet the wrong points."""
    digest = hashlib.sha256(round.slices[0].points().tobytes())
    digest.update(round.slices[-1].points().tobytes())
    for labels in round.labels.values():
        digest.update(labels.tobytes())
    return f"{number}-{round.size}-{digest.hexdigest()[:16]}"
