"""A CSV file with a row for each point that a program was given."""

import csv
import io
import os
import threading
from datetime import UTC, datetime

from zosmooth._types import Array

_LOCK = threading.Lock()


def prepare_log(path: str | os.PathLike[str], dim: int) -> None:
    """Start the log, or check that an existing one is a log of `dim` variables and mend its end."""
    names = ["time", "seconds", "value", "failure", "seed", *(f"x{i + 1}" for i in range(dim))]
    header = (",".join(names) + "\r\n").encode()
    with _LOCK, open(path, "a+b") as log:
        log.seek(0)
        start = log.read(len(header))
        if header.startswith(start) and start != header:
            log.write(header[len(start) :])
        elif start != header:
            raise ValueError(
                f"{os.fspath(path)} exists, and is not a log of {dim} variables. "
                "Move it, or name another log."
            )
        _drop_unfinished_row(log, longest=1000 + 25 * dim)


def append_to_log(
    path: str | os.PathLike[str],
    points: Array,
    values: Array,
    *,
    seed: int | None,
    seconds: float,
    failure: str,
) -> None:
    """Add the rows of one run of the program, in one write.

    `failure` must begin with our own words, so that no spreadsheet takes it for a formula.
    """
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    rows = io.StringIO()
    csv.writer(rows).writerows(
        [now, round(seconds, 4), value, failure, seed, *point]
        for point, value in zip(points.tolist(), values.tolist(), strict=True)
    )
    with _LOCK, open(path, "ab") as log:
        log.write(rows.getvalue().encode())


def _drop_unfinished_row(log: io.BufferedRandom, longest: int) -> None:
    """A kill or a full disk can cut a row short, and half a number would read as another one."""
    start = log.seek(max(0, log.seek(0, os.SEEK_END) - longest))
    end = log.read()
    if b"\n" in end and not end.endswith(b"\n"):
        log.truncate(start + end.rindex(b"\n") + 1)
