"""A delimited table as named columns of cells, each cell with the line that it came from."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from zosmooth._extras import require
from zosmooth._types import IntArray
from zosmooth.readers.layout import Layout, find_layout, split_rows
from zosmooth.readers.text import TextFile

MAX_CELLS = 50_000_000
"""The most rows times columns that a table may have, before and after text is encoded."""


@dataclass(frozen=True)
class Column:
    """Row i holds `cells[codes[i]]`: each distinct cell is examined once, however often it occurs.

    `lines[k]` is the first line that holds `cells[k]`. `number` counts from 1.
    """

    number: int
    heading: str
    cells: list[str]
    lines: IntArray
    codes: IntArray

    @property
    def name(self) -> str:
        return self.heading or f"column {self.number}"


@dataclass(frozen=True)
class Table:
    """The columns that hold anything, and the line of the last row."""

    layout: Layout
    columns: list[Column]
    last_line: int


def parse_table(file: TextFile, header: bool | None, rows: int | None) -> Table:
    """Split the first `rows` rows of data into columns. Empty rows do not count."""
    layout = find_layout(file, header)
    frame = _read_frame(file, layout)
    stripped = [_distinct(frame[j].to_numpy(dtype=object)) for j in range(layout.width)]

    heights = np.ones(len(frame), dtype=np.int64)
    filled = np.zeros(len(frame), dtype=bool)
    for cells, codes, breaks in stripped:
        heights += breaks
        filled |= (cells != "")[codes]
    kept = np.flatnonzero(filled)[:rows]
    lines = (layout.first_line + np.cumsum(heights) - heights)[kept]

    columns = []
    for j, (cells, codes, _) in enumerate(stripped):
        used, first, codes = np.unique(codes[kept], return_index=True, return_inverse=True)
        heading = layout.names[j] if layout.names else ""
        if heading or any(cells[used]):
            columns.append(Column(j + 1, heading, cells[used].tolist(), lines[first], codes))
    return Table(layout, columns, int(lines[-1]))


def _read_frame(file: TextFile, layout: Layout) -> Any:
    """Every row from the first line of data on, as text."""
    pandas = require("pandas", "data")
    body = file.text.split("\n", layout.first_line - 1)[-1]
    if (body.count("\n") + 1) * layout.width > MAX_CELLS:
        raise file.error(f"the table has more than the limit of {MAX_CELLS:,} cells.")
    # pandas would drop, or take for an index, the cells of a row that is too long.
    for line, cells in split_rows(file, layout.separator):
        if line >= layout.first_line and len(cells) > layout.width:
            raise file.error(f"expected {layout.width} values, but found {len(cells)}.", line)
        last_line = line
    try:
        return pandas.read_csv(
            # pandas takes the width from the first row, which may be short.
            io.StringIO(layout.separator.join("_" * layout.width) + "\n" + body),
            sep=layout.separator,
            header=None,
            usecols=range(layout.width),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )[1:]
    except pandas.errors.ParserError as error:
        if "EOF inside string" in str(error):
            raise file.error("a quotation mark is never closed.", last_line) from None
        raise file.error(str(error)) from None


def _distinct(column: Any) -> tuple[Any, IntArray, IntArray]:
    """The distinct cells, stripped; which of them each row holds; each row's line breaks."""
    factorize = require("pandas", "data").factorize
    codes, cells = factorize(column)
    breaks = np.array([cell.count("\n") for cell in cells])
    merged, stripped = factorize(np.array([cell.strip() for cell in cells], dtype=object))
    return stripped, merged[codes], breaks[codes]
