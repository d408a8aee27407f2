"""From the columns of a table to the features and targets of a linear model."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.readers.cells import is_missing, is_number, is_summary, to_float, why_not_a_number
from zosmooth.readers.table import MAX_CELLS, Column, Table
from zosmooth.readers.text import TextFile

_FEW_CATEGORIES = 10
_MAX_CATEGORIES = 1000
# Money, percentages, dates and times would make nonsense as categories.
_FORMATTED_NUMBER = re.compile(r"\W{0,3}\d[\d.,'\s]*[-)%$€£]?|\d+([-/.:]\d+){2}.*|\d+:\d\d")


def choose_columns(
    file: TextFile, table: Table, target: str | int | None, ignore: Sequence[str | int]
) -> list[Column]:
    """The columns of features, followed by that of the target."""
    left_out = {_find_column(file, table, key).number for key in ignore}
    first = table.columns[0]
    if table.layout.names and first.number == 1 and not first.heading:
        file.notes.append("The first column has no name, so it is left out as row labels.")
        left_out.add(1)
    columns = [column for column in table.columns if column.number not in left_out]
    if target is not None:
        last = _find_column(file, table, target)
        columns = [*(column for column in columns if column is not last), last]
    if len(columns) < 2:
        raise file.error(
            "expected at least one column of features and one of targets, "
            "separated by commas, semicolons, tabs or spaces.",
            table.layout.first_line,
        )
    return columns


def encode(file: TextFile, columns: list[Column], decimal: str) -> tuple[Array, list[str], Any]:
    """The features, their names and the targets. Text becomes a 0/1 feature for each value."""
    blocks: list[Any] = []
    names: list[str] = []
    for column in columns[:-1]:
        values = _values(file, column, decimal)
        if values.dtype == object:
            categories = _categories(file, column)
            names += [f"{column.name}={category}" for category in categories]
            if len(names) * len(values) > MAX_CELLS:
                raise file.error(f"encoding {column.name} passes the limit of {MAX_CELLS:,} cells.")
            indicators = np.array(column.cells, dtype=object)[:, None] == categories
            blocks.append(indicators[column.codes])
        else:
            names.append(column.name)
            blocks.append(values)
    features = np.column_stack(blocks).astype(np.float64, copy=False)
    return features, names, _values(file, columns[-1], decimal)


def refuse_totals(file: TextFile, table: Table, columns: list[Column], decimal: str) -> None:
    """Refuse a last row that sums up the others, rather than fit it as one more example."""
    if len(columns[0].codes) < 5:
        return
    labelled = any(
        is_summary(column.cells[-1]) and column.lines[-1] == table.last_line
        for column in table.columns
    )
    numeric = (_numbers(column, decimal) for column in columns if is_number(column.cells[0]))
    with np.errstate(all="ignore"):
        sums = (v[-1] != 0 and abs(v[:-1].sum() / v[-1] - 1) < 1e-4 for v in numeric)
        summed = next(sums, False) and all(sums)
    if labelled or summed:
        raise file.error(
            "this looks like a row of totals. Delete it, or stop before it with --rows.",
            table.last_line,
        )


def _find_column(file: TextFile, table: Table, key: str | int) -> Column:
    """A column by its name, else by its name in any case, else by its number from 1."""
    key = str(key).strip()
    found = (
        [column for column in table.columns if column.heading == key]
        or [column for column in table.columns if column.heading.casefold() == key.casefold()]
        or [column for column in table.columns if str(column.number) == key]
    )
    if len(found) != 1:
        choices = ", ".join(repr(name) for name in table.layout.names[:20])
        raise file.error(
            f"{'several columns are' if found else 'no column is'} called {key!r}. Give a number "
            f"from 1 to {table.layout.width}{' or one of ' + choices if choices else ''}."
        )
    return found[0]


def _numbers(column: Column, decimal: str) -> Array:
    return np.array([to_float(cell, decimal) for cell in column.cells])[column.codes]


def _values(file: TextFile, column: Column, decimal: str) -> Any:
    """The column as floats if most of what it holds are numbers, else as strings."""
    numbers = _numbers(column, decimal)
    faulty = ~np.isfinite(numbers)
    if not faulty.any():
        return numbers
    cells = np.array(column.cells, dtype=object)[column.codes]
    kinds = [0 if is_missing(cell) else 1 if is_number(cell) else -1 for cell in column.cells]
    if np.array(kinds)[column.codes].sum() < 0:
        faulty = cells == ""
    if faulty.any():
        code = column.codes[faulty.argmax()]
        cause = why_not_a_number(column.cells[code], decimal)
        raise file.error(f"in {column.name}, {cause}", int(column.lines[code]))
    return cells


def _categories(file: TextFile, column: Column) -> list[str]:
    advice = f"Leave it out with --ignore {column.number}"
    for cell, line in zip(column.cells, column.lines, strict=True):
        if _FORMATTED_NUMBER.fullmatch(cell) and not is_number(cell):
            raise file.error(
                f"in {column.name}, {cell[:40]!r} is neither a plain number nor a category. "
                f"{advice}, or save it as plain numbers.",
                int(line),
            )
    count = len(column.cells)
    if count > max(_FEW_CATEGORIES, min(_MAX_CATEGORIES, len(column.codes) // 2)):
        raise file.error(
            f"{column.name} holds {count} different texts, such as {column.cells[0][:40]!r}: "
            f"too many to be categories. {advice}.",
            int(column.lines[0]),
        )
    categories = sorted(column.cells)
    _warn_of_spellings(file, column.name, categories)
    shown = ", ".join(map(repr, categories[:_FEW_CATEGORIES])) + ", ..." * (count > _FEW_CATEGORIES)
    file.notes.append(f"The text in {column.name} became one 0/1 feature for each of {shown}.")
    return categories


def _warn_of_spellings(file: TextFile, name: str, categories: list[str]) -> None:
    """They are not merged, since a and A may well be two things."""
    alike: dict[str, list[str]] = {}
    for category in categories:
        folded = unicodedata.normalize("NFKC", category).casefold()
        visible = "".join(c for c in folded if unicodedata.category(c) != "Cf")
        alike.setdefault(" ".join(visible.split()), []).append(category)
    groups = [" and ".join(map(ascii, group)) for group in alike.values() if len(group) > 1]
    if groups:
        warnings.warn(
            f"{file.name}: in {name}, {'; '.join(groups[:_FEW_CATEGORIES])} differ only in case, "
            "spacing or Unicode form, and are separate features. Spell them alike to make one.",
            stacklevel=2,
        )
