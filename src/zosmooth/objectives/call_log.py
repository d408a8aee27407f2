"""A CSV file with a row for each point that f was given."""

import codecs
import csv
import io
import os
import stat
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from zosmooth._text import distinct
from zosmooth._types import Array
from zosmooth.objectives.reader import Reader
from zosmooth.storage.lock import locked
from zosmooth.variables.space import Space, plain

OWN_COLUMNS = "time", "seconds", "value", "failure", "seed"

_LOCK = threading.Lock()
_LONGEST_HEADER = 2**28
_FORMULA = tuple("=+-@\t\r'")


@dataclass(frozen=True)
class Log:
    """The log at `path`, of a run with these variables and this reader of its rows."""

    path: Path
    space: Space
    reader: Reader

    def prepare(self) -> None:
        """Start the log, or check that an existing one has these variables and mend its end."""
        header, dim = self._bare_header, len(self.space.low)
        with self._alone(), open(self.path, "a+b") as log:
            log.seek(0)
            start = _first_line(log)
            with_outputs = start.startswith(header.rstrip() + b",") and start.endswith(b"\n")
            if header.startswith(start):
                log.write(header[len(start) :])
            elif not with_outputs or start.startswith(self._header([f"x{dim + 1}"]).rstrip()):
                which = "these" if self.space.named else dim
                raise ValueError(
                    f"{self.path} exists, and is not a log of {which} variables. "
                    "Move it, or name another log."
                )
            _drop_unfinished_row(log, longest=10_000 + 25 * start.count(b",") + 25 * dim)

    def append(
        self,
        points: Array,
        rows: Array,
        seconds: Array | float,
        failures: Sequence[str],
        seeds: Sequence[int | None],
    ) -> None:
        """Add these calls in one write."""
        now, layout = datetime.now(UTC).isoformat(timespec="milliseconds"), self.reader.layout
        times = np.broadcast_to(np.round(seconds, 4), len(rows)).tolist()
        own = zip(times, self.reader.values(rows).tolist(), failures, seeds, strict=True)
        numbers = zip(self.space.cells(points), self.reader.others(rows).tolist(), strict=True)
        text = as_csv([now, *a, *x, *b] for a, (x, b) in zip(own, numbers, strict=True))
        with self._alone():
            if layout and not self._is_device:
                self._name_outputs(self._header(layout.columns()))
            with open(self.path, "ab") as log:
                log.write(text)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Keep out other threads, and other processes that write this log."""
        with _LOCK, ExitStack() as stack:
            if not self._is_device:
                with suppress(OSError):  # the folder may take no new file
                    stack.enter_context(locked(self.path.resolve(), wait=True))
            yield

    @cached_property
    def _is_device(self) -> bool:
        """Told by a single look, since another process may create the file between two."""
        try:
            return not stat.S_ISREG(self.path.stat().st_mode)
        except FileNotFoundError:
            return False

    @cached_property
    def _bare_header(self) -> bytes:
        return self._header(())

    def _header(self, outputs: Iterable[str]) -> bytes:
        return as_csv([distinct([*OWN_COLUMNS, *self.space.labels, *outputs])])

    def _name_outputs(self, header: bytes) -> None:
        """Their columns are known only once a call has succeeded. Earlier rows stay shorter."""
        draft = self.path.with_name(f"{self.path.name}.part")
        with self.path.open("rb") as log:
            old = _first_line(log)
            if old == header:
                return
            if old != self._bare_header:
                raise ValueError(
                    f"the outputs changed: they are not those in the header of {self.path}. Move "
                    "that file, or name another log."
                )
            draft.write_bytes(header + log.read())
        draft.replace(self.path.resolve())


def is_log(path: Path) -> bool:
    start = ",".join(OWN_COLUMNS).encode()
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(start) + 3).removeprefix(codecs.BOM_UTF8).startswith(start)


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """Text stays on its line, and gets an apostrophe if a spreadsheet might run it as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, float) or not isinstance(value := plain(value), str):
            return value
        return "'" * value.startswith(_FORMULA) + " ".join(value.splitlines())

    text = io.StringIO()
    csv.writer(text).writerows(map(cell, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _first_line(log: BinaryIO) -> bytes:
    """As it was written, even if an editor has changed the line ends or added a byte order mark."""
    line = log.readline(_LONGEST_HEADER).removeprefix(codecs.BOM_UTF8)
    return line.rstrip(b"\r\n") + b"\r\n" if line.endswith(b"\n") else line


def _drop_unfinished_row(log: io.BufferedRandom, longest: int) -> None:
    """A kill or a full disk can cut a row short, and half a number would read as another one."""
    start = log.seek(max(0, log.seek(0, os.SEEK_END) - longest))
    end = log.read()
    if b"\n" in end and not end.endswith(b"\n"):
        log.truncate(start + end.rindex(b"\n") + 1)
