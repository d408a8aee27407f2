"""Reading a point, or the bounds of the variables, from a small file. Needs no extra."""

import math
import re
from dataclasses import replace

import numpy as np

from zosmooth._types import Array
from zosmooth.readers.cells import (
    find_decimal_mark,
    is_missing,
    is_number,
    to_float,
    why_not_a_number,
)
from zosmooth.readers.layout import SEPARATORS, Row, find_layout, split_rows
from zosmooth.readers.text import TextFile
from zosmooth.readers.variables import Columns, check_order, checked_names, parse_variables

# NOMAD writes ( 1 2 ) and Python (1, 2) or [1, 2]. But (1.5) is how accounts write -1.5.
_BRACKETS = re.compile(r"[][]|^ *\((?=[^() \n]* )([^()\n]*)\) *$", re.MULTILINE)
_DECIMAL_HINT = "If the commas are decimal commas, give --decimal ','."


def parse_point(file: TextFile, decimal: str | None = None, role: str = "start") -> Columns:
    """One row or one column of finite numbers, or a table of variables that has them."""
    if (table := parse_variables(file, decimal)) and role in table.numbers:
        return table
    rows, names, values = _parse_numbers(file, decimal, allow_infinite=False)
    if min(values.shape) > 1:
        hint = "Head its columns name, start, lower and upper." if names else _DECIMAL_HINT
        raise file.error(
            f"a point is one row or one column, but this is {len(rows)} rows of "
            f"{values.shape[1]}. {hint}",
            rows[0].line,
        )
    return Columns(names if len(names) == values.size else [], {role: values.ravel()})


def parse_bounds(file: TextFile, decimal: str | None = None) -> Columns:
    """A row for each variable: its lower bound, then its upper one. They may be infinite."""
    if (table := parse_variables(file, decimal)) and "lower" in table.numbers:
        return table
    rows, names, values = _parse_numbers(file, decimal, allow_infinite=True)
    if values.shape[1] != 2:
        raise file.error(
            f"expected a lower and an upper bound, but found {values.shape[1]} values. "
            "Write inf for no bound.",
            rows[0].line,
        )
    lower, upper = values.T
    check_order(file, rows, lower, upper)
    return Columns(names if len(names) == len(rows) else [], {"lower": lower, "upper": upper})


def _parse_numbers(
    file: TextFile, decimal: str | None, allow_infinite: bool
) -> tuple[list[Row], list[str], Array]:
    """The rows, the names of the rows or else of a single row's columns, and the numbers."""
    file = replace(file, text=_BRACKETS.sub(r"\1", file.text))
    separators = SEPARATORS.replace(",", "") if decimal == "," else SEPARATORS
    layout = find_layout(file, separators=separators)
    rows = [row for row in split_rows(file, layout.separator) if row.line >= layout.first_line]
    # A first column of words names the variables.
    labelled = len(rows) > 1 and layout.width > 1 and all(_is_label(row.cells[0]) for row in rows)
    names = layout.names if len(rows) == 1 < layout.width else []
    if labelled:
        names = checked_names(file, [(row.line, row.cells[0]) for row in rows])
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
    return rows, names, np.reshape(values, (len(rows), -1))


def _is_label(cell: str) -> bool:
    return not (re.match(r"\W*\d", cell) or is_number(cell) or is_missing(cell))
