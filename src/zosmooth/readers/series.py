"""Columns of measurements, found by their names in a table that a person saved. Needs no extra."""

import math
import re
from collections.abc import Sequence

import numpy as np

from zosmooth._text import close_match
from zosmooth._types import Array, IntArray
from zosmooth.readers.cells import (
    find_decimal_mark,
    is_missing,
    is_summary,
    to_float,
    why_not_a_number,
)
from zosmooth.readers.layout import Row, find_header, find_layout, folded, split_rows
from zosmooth.readers.text import TextFile


def parse_series(
    file: TextFile, names: Sequence[str], decimal: str | None = None
) -> tuple[dict[str, Array], IntArray]:
    """The numbers under each name, with NaN for a gap, and the line of each row."""
    separator, header = _header(file, names)
    rows = [row for row in split_rows(file, separator) if row.line > header.line]
    while rows and not any(re.match(r"\W*\d", cell) for cell in rows[0].cells):
        line, cells = rows.pop(0)
        file.notes.append(f"Line {line} is skipped as units: {', '.join(cells)[:60]!r}.")
    if not rows:
        raise file.error("found no rows of data.")
    for line, cells in rows:
        if len(cells) > len(header.cells):
            raise file.error(f"expected {len(header.cells)} values, but found {len(cells)}.", line)
    if any(map(is_summary, rows[-1].cells)):
        raise file.error("this looks like a row of totals. Delete it.", rows[-1].line)

    places = {name: _place(file, name, header.cells) for name in names}
    columns = {
        name: [(line, "".join(cells[place : place + 1])) for line, cells in rows]
        for name, place in places.items()
    }
    every = (pair for column in columns.values() for pair in column)
    mark = find_decimal_mark(file, every, separator, decimal)

    def number(name: str, line: int, cell: str) -> float:
        if not (math.isfinite(value := to_float(cell, mark)) or is_missing(cell)):
            raise file.error(f"in {name}, {why_not_a_number(cell, mark)}", line)
        return value

    found = {n: np.array([number(n, *pair) for pair in own]) for n, own in columns.items()}
    return found, np.array([row.line for row in rows])


def _header(file: TextFile, names: Sequence[str]) -> tuple[str, Row]:
    """If no row has any of the names, the table's own header serves for the error."""
    if found := find_header(file, names):
        return found
    layout = find_layout(file)
    return layout.separator, Row(layout.first_line - 1, layout.names)


def _place(file: TextFile, name: str, headings: list[str]) -> int:
    """Capitals and spaces count only if they must."""
    for spelt in str, folded:
        if places := [i for i, heading in enumerate(headings) if spelt(heading) == spelt(name)]:
            if len(places) > 1:
                raise file.error(f"two columns are called {name!r}.")
            return places[0]
    if not headings:
        raise file.error(f"it has no header, so the column {name!r} cannot be found.")
    hint = close_match(name, headings) or f". Its columns are {', '.join(headings[:20])}"
    raise file.error(f"it has no column {name!r}{hint}.")
