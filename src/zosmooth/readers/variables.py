"""A table with a row for each variable, whose header says which columns it has."""

import math
import re
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.readers.cells import (
    find_decimal_mark,
    is_missing,
    is_summary,
    to_float,
    why_not_a_number,
    without_suffix,
)
from zosmooth.readers.layout import SEPARATORS, Row, split_rows
from zosmooth.readers.text import TextFile

_HEADINGS = {
    "name": r"names?|variables?|param(eter)?s?",
    "start": r"start|x0|initial|(start(ing)?|initial) ?(value|guess)",
    "lower": r"low(er)?( ?bound)?|lb|min(imum)?",
    "upper": r"(upper|high)( ?bound)?|ub|max(imum)?",
    "scale": r"scale",
}
_EMPTY = {"lower": -math.inf, "upper": math.inf}
_MOST_TITLES = 20


class Columns(NamedTuple):
    """Of start, lower, upper and scale, those that a file has. `names` may be empty."""

    names: list[str]
    numbers: dict[str, Array]


def parse_variables(file: TextFile, decimal: str | None = None) -> Columns | None:
    """None unless a header has a column of names and one of numbers. Others, such as units, are
    passed over."""
    if not (found := _find_header(file, decimal)):
        return None
    separator, header, places = found
    rows = [row for row in split_rows(file, separator) if row.line > header.line]
    if not rows:
        raise file.error("found no rows of data.")
    for line, row in rows:
        if len(row) > len(header.cells):
            raise file.error(f"expected {len(header.cells)} values, but found {len(row)}.", line)

    def column(role: str) -> list[tuple[int, str]]:
        return [(line, "".join(row[places[role] : places[role] + 1])) for line, row in rows]

    names = checked_names(file, column("name"))
    cells = {
        role: [(line, without_suffix(cell)) for line, cell in column(role)]
        for role in places
        if role != "name"
    }
    every = (pair for pairs in cells.values() for pair in pairs)
    mark = find_decimal_mark(file, every, separator, decimal)
    numbers = {
        role: np.array([_number(file, role, cell, mark, line) for line, cell in pairs])
        for role, pairs in cells.items()
    }
    if sides := numbers.keys() & _EMPTY:
        numbers |= {role: np.full(len(names), _EMPTY[role]) for role in _EMPTY.keys() - sides}
        check_order(file, rows, numbers["lower"], numbers["upper"])
    if others := [cell for j, cell in enumerate(header.cells) if j not in places.values()]:
        file.notes.append(f"Passed over the columns {', '.join(map(repr, others))}.")
    return Columns(names, numbers)


def checked_names(file: TextFile, cells: list[tuple[int, str]]) -> list[str]:
    """A last row called mean may be a variable, but one called Total is not."""
    seen: set[str] = set()
    for line, name in cells:
        if not name or name in seen:
            raise file.error(f"the name {name!r} comes twice." if name else "it has no name.", line)
        seen.add(name)
    line, last = cells[-1]
    if len(cells) > 1 and is_summary(last) and last.casefold() not in ("mean", "average"):
        raise file.error(f"{last!r} looks like a row of totals. Delete or rename it.", line)
    return [name for _, name in cells]


def check_order(file: TextFile, rows: list[Row], lower: Array, upper: Array) -> None:
    for row, low, high in zip(rows, lower, upper, strict=True):
        if low > high:
            raise file.error(f"the lower bound {low:g} is above the upper, {high:g}.", row.line)


def _find_header(file: TextFile, decimal: str | None) -> tuple[str, Row, dict[str, int]] | None:
    top = TextFile(file.name, "\n".join(file.text[: 2**16].split("\n")[:_MOST_TITLES]))
    for separator in SEPARATORS.replace(",", "") if decimal == "," else SEPARATORS:
        for row in split_rows(top, separator):
            roles = [_role(cell) for cell in row.cells]
            places = {role: j for j, role in enumerate(roles) if role}
            if "name" not in places or places.keys() <= {"name"}:
                continue
            if len(places) < sum(map(bool, roles)):
                raise file.error("two columns have the same meaning.", row.line)
            return separator, row, places
    return None


def _role(heading: str) -> str:
    words = heading.replace("_", " ").casefold()
    return next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), "")


def _number(file: TextFile, role: str, cell: str, decimal: str, line: int) -> float:
    if role in _EMPTY and is_missing(cell) and not cell.startswith("#"):
        return _EMPTY[role]
    value = to_float(cell, decimal)
    if math.isnan(value) or (math.isinf(value) and role not in _EMPTY):
        raise file.error(f"in {role}, {why_not_a_number(cell, decimal)}", line)
    return value
