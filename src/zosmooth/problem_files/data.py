"""The table `[data]`: measurements, from which and a program's outputs the terms are made."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.objectives.program_output import OutputError, lines_of_numbers
from zosmooth.objectives.program_rows import Printed, parse_rows
from zosmooth.objectives.reader import Reader
from zosmooth.problem_files.section import Section, as_number
from zosmooth.readers.series import parse_series
from zosmooth.readers.text import read_text

KEYS = "file", "measured", "error", "x", "decimal"


class Series(NamedTuple):
    """Its entries are those of the table's rows that have a measurement."""

    name: str
    output: str  # empty if that is its own name, or all that the program prints
    rows: tuple[int, ...]
    length: int  # of the table
    measured: tuple[float, ...]
    errors: tuple[float, ...] | None
    x: tuple[float, ...] | None


def read_data(own: Section, outputs: list[str], home: Path) -> tuple[tuple[Series, ...], list[str]]:
    """The series, and notes on how their file was read."""
    own.only(KEYS)
    names, x, errors = own.words("measured"), own.get("x", str), own.table.get("error")
    if not (own.get("file", str) and names):
        raise own.error(
            "", 'it needs a file, and the column that is measured, as in measured = "level"'
        )
    errors = errors if isinstance(errors, list) else [errors] * len(names)
    for key, given in ("error", errors), ("measured", outputs or names):
        if len(given) != len(names):
            other = "error" if key == "error" else "minimize"
            raise own.error(
                key, f"measured has {len(names)} column(s), but {other} has {len(given)}"
            )
    columns = [each for each in errors if isinstance(each, str) and as_number(each) is None]
    with own.blaming("file"):
        file = read_text(home / own.table["file"])
        file.name = own.table["file"]
        numbers, lines = parse_series(
            file, [*names, *columns, *[x] * bool(x)], own.get("decimal", str)
        )

    def series(name: str, output: str, error: Any) -> Series:
        (rows,) = np.nonzero(~np.isnan(numbers[name]))
        if not len(rows):
            raise own.error("measured", f"the column {name!r} has no number")
        sizes = None
        if error is not None:
            sizes = (
                numbers[error] if error in columns else np.full(len(lines), as_number(error), float)
            )[rows]
            if not (good := (sizes > 0) & (sizes < np.inf)).all():
                where = f", but is not on line {lines[rows[good.argmin()]]}" * (error in columns)
                raise own.error("error", f"it must be a positive number{where}")
        parts = numbers[name][rows], sizes, numbers[x][rows] if x else None
        measured, *others = (None if part is None else tuple(part.tolist()) for part in parts)
        return Series(name, output, tuple(rows.tolist()), len(lines), measured or (), *others)

    found = tuple(map(series, names, outputs or [""] * len(names), errors))
    return found, [f"{file.name}: {note}" for note in file.notes]


def parse_terms(output: str, count: int, series: tuple[Series, ...], reader: Reader) -> Printed:
    """Each term is (output - measured) / error. A series may stop at its last measurement."""
    terms = []
    for each in series:
        printed = _printed(output, count, each, len(series) == 1, reader)
        values: Array = printed.first.reshape(count, -1)
        if np.isnan(values).all():
            values = np.full((count, each.length), np.nan)
        if values.shape[1] not in (each.length, each.rows[-1] + 1):
            raise OutputError(
                f"it printed {values.shape[1]:,} number(s) for {each.output or each.name!r}, but "
                f"the data have {each.length:,} rows. It must print one for each, gaps included"
            )
        terms.append((values[:, each.rows] - each.measured) / (each.errors or 1.0))
    return printed._replace(first=np.hstack(terms))


def described(series: tuple[Series, ...], x: str | None) -> dict[str, Any]:
    """For a result: an entry for each term."""

    def column(values: str, missing: Any) -> Array:
        return np.concatenate([getattr(s, values) or missing(np.array(s.rows)) for s in series])

    return {
        "names": [each.name for each in series],
        "series": np.repeat(np.arange(len(series)), [len(each.rows) for each in series]),
        "measured": column("measured", None),
        "error": column("errors", lambda rows: np.nan * rows),
        "x": column("x", lambda rows: rows + 1.0),
        "x_name": x or "row",
    }


def _printed(output: str, count: int, series: Series, alone: bool, reader: Reader) -> Printed:
    named = reader.limits and reader.limits.named
    if alone and not (series.output or named) and any(lines_of_numbers(output)):
        with suppress(OutputError):
            return parse_rows(output, count, series.name, reader)
        return parse_rows(output, count, None, reader)
    return parse_rows(output, count, series.output or series.name, reader)
