"""Reading a point, or the bounds of the variables, from a small file. Needs no extra."""

import math
import re
from dataclasses import replace

import numpy as np

from zosmooth._types import Array
from zosmooth.problems.readers.cells import (
    find_decimal_mark,
    is_missing,
    is_number,
    to_float,
    why_not_a_number,
)
from zosmooth.problems.readers.layout import SEPARATORS, Row, find_layout, split_rows
from zosmooth.problems.readers.text import TextFile

# NOMAD writes ( 1 2 ) and Python (1, 2) or [1, 2]. But (1.5) is how accounts write -1.5.
_BRACKETS = re.compile(r"[][]|^ *\((?=[^() \n]* )([^()\n]*)\) *$", re.MULTILINE)


def parse_point(file: TextFile, decimal: str | None = None) -> Array:
    """One row or one column of finite numbers."""
    rows, values = _parse_numbers(file, decimal, allow_infinite=False)
    if min(values.shape) > 1:
        raise file.error(
            f"a point is one row or one column, but this is {len(rows)} rows of "
            f"{values.shape[1]}. If the commas are decimal commas, give --decimal ','.",
            rows[0].line,
        )
    return values.ravel()


def parse_bounds(file: TextFile, decimal: str | None = None) -> Array:
    """A row for each variable: its lower bound, then its upper one. They may be infinite."""
    rows, values = _parse_numbers(file, decimal, allow_infinite=True)
    if values.shape[1] != 2:
        raise file.error(
            f"expected a lower and an upper bound, but found {values.shape[1]} values. "
            "Write inf for no bound.",
            rows[0].line,
        )
    for row, (lower, upper) in zip(rows, values, strict=True):
        if lower > upper:
            raise file.error(f"the lower bound {lower:g} is above the upper, {upper:g}.", row.line)
    return values


def _parse_numbers(
    file: TextFile, decimal: str | None, allow_infinite: bool
) -> tuple[list[Row], Array]:
    file = replace(file, text=_BRACKETS.sub(r"\1", file.text))
    separators = SEPARATORS.replace(",", "") if decimal == "," else SEPARATORS
    layout = find_layout(file, separators=separators)
    rows = [row for row in split_rows(file, layout.separator) if row.line >= layout.first_line]
    # A first column of words names the variables.
    labelled = len(rows) > 1 and layout.width > 1 and all(_is_label(row.cells[0]) for row in rows)
    cells = ((row.line, cell) for row in rows for cell in row.cells)
    decimal = find_decimal_mark(file, cells, layout.separator, decimal)

    values = []
    for line, row in rows:
        if len(row) != layout.width:
            raise file.error(f"expected {layout.width} values, but found {len(row)}.", line)
        for cell in row[labelled:]:
            value = to_float(cell, decimal)
            if math.isnan(value) or (math.isinf(value) and not allow_infinite):
                raise file.error(why_not_a_number(cell, decimal), line)
            values.append(value)
    return rows, np.reshape(values, (len(rows), -1))


def _is_label(cell: str) -> bool:
    return not (re.match(r"\W*\d", cell) or is_number(cell) or is_missing(cell))
