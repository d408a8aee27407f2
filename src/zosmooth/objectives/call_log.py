"""A CSV file with a row for each point that a program was given."""

import csv
import io
import os
import threading
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from zosmooth._types import Array

_LOCK = threading.Lock()
_LONGEST_HEADER = 2**28


def prepare_log(path: str | os.PathLike[str], dim: int) -> None:
    """Start the log, or check that an existing one is a log of `dim` variables and mend its end."""
    header = _header(dim, ())
    with _LOCK, open(path, "a+b") as log:
        log.seek(0)
        start = log.readline(_LONGEST_HEADER)
        with_outputs = start.startswith(header.rstrip() + b",") and start.endswith(b"\n")
        if header.startswith(start):
            log.write(header[len(start) :])
        elif not with_outputs or start.startswith(_header(dim + 1, ()).rstrip()):
            raise ValueError(
                f"{os.fspath(path)} exists, and is not a log of {dim} variables. "
                "Move it, or name another log."
            )
        _drop_unfinished_row(log, longest=1000 + 25 * start.count(b",") + 25 * dim)


def append_to_log(
    path: str | os.PathLike[str],
    points: Array,
    values: Array,
    outputs: dict[str, Array] | None,
    *,
    seed: int | None,
    seconds: float,
    failure: str,
) -> None:
    """Add the rows of one run of the program, in one write. `outputs` is None if it gave none.

    `failure` must begin with our own words, so that no spreadsheet takes it for a formula.
    """
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    numbers = np.column_stack([points, *(outputs or {}).values()])
    rows = _csv(
        [now, round(seconds, 4), value, failure, seed, *own]
        for own, value in zip(numbers.tolist(), values.tolist(), strict=True)
    )
    with _LOCK:
        if outputs is not None:
            _name_outputs(Path(path), points.shape[1], outputs)
        with open(path, "ab") as log:
            log.write(rows)


def _header(dim: int, outputs: Iterable[str]) -> bytes:
    variables = (f"x{i + 1}" for i in range(dim))
    return _csv([["time", "seconds", "value", "failure", "seed", *variables, *outputs]])


def _csv(rows: Iterable[list[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _name_outputs(path: Path, dim: int, outputs: Iterable[str]) -> None:
    """Their columns are known only once a call has succeeded. Earlier rows stay shorter."""
    header, draft = _header(dim, outputs), path.with_name(f"{path.name}.part")
    with path.open("rb") as log:
        old = log.readline(_LONGEST_HEADER)
        if old == header:
            return
        if old != _header(dim, ()):
            raise ValueError(
                f"the program's outputs changed: they are not those in the header of {path}. Move "
                "that file, or name another log."
            )
        draft.write_bytes(header + log.read())
    draft.replace(path.resolve())


def _drop_unfinished_row(log: io.BufferedRandom, longest: int) -> None:
    """A kill or a full disk can cut a row short, and half a number would read as another one."""
    start = log.seek(max(0, log.seek(0, os.SEEK_END) - longest))
    end = log.read()
    if b"\n" in end and not end.endswith(b"\n"):
        log.truncate(start + end.rindex(b"\n") + 1)
