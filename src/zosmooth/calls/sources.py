"""Calls that were made before a run: given as arrays, or read from a log or a record."""

import math
import re
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zosmooth._text import close_match, distinct
from zosmooth._types import Array
from zosmooth.calls.evaluations import Evaluations
from zosmooth.objectives.call_log import OWN_COLUMNS
from zosmooth.objectives.reader import Layout, Reader
from zosmooth.outputs.objectives import Objectives, by_place
from zosmooth.readers.cells import find_decimal_mark, is_missing, is_number, to_float
from zosmooth.readers.layout import find_header, folded, split_rows
from zosmooth.readers.text import TextFile
from zosmooth.variables.space import Space

_INDEX = re.compile(r"\[[\d, ]+\]$")


class Calls(NamedTuple):
    """The numbers of each point, and what f returned there. NaN marks a call that failed."""

    points: Array
    rows: Array
    layout: Layout | None
    answer: Array | None = None
    """The point that their own run took for the best, by tolerances that it alone knew."""


def from_pair(points: Any, returned: Any, space: Space, reader: Reader) -> Calls:
    numbers, own = space.read(points), reader.fresh()
    rows = own.told(returned, numbers.shape) if len(numbers) else own.failed(0)
    return Calls(numbers, rows, own.layout)


def from_record(record: Evaluations, space: Space, reader: Reader) -> Calls:
    layout = record.layout
    outputs = layout._replace(names=()).columns() if layout else []
    if layout and layout.names and isinstance(reader.loss, Objectives):
        reader = Reader(replace(reader.loss, names=layout.names), reader.limits)
    columns = list(record.columns.values())
    variables = dict(zip(record.space.labels, columns, strict=False))
    others = dict(zip(outputs, record.others.T, strict=True))
    return _from_columns(variables, record.values, others, space, reader)


def from_table(table: Any, space: Space, reader: Reader) -> Calls:
    """A DataFrame, a dict of columns or a list of dicts, with the names that a record has."""
    if not hasattr(table, "keys"):
        table = {name: [row.get(name, math.nan) for row in table] for name in table[0]}
    names, value = list(map(str, table)), distinct([*space.labels, "value"])[-1]
    columns = {name: list(table[key]) for name, key in zip(names, table, strict=True)}
    if value not in names and not reader.loss:
        raise ValueError(f"the table has no column {value!r}{close_match(value, names)}")
    variables = {label: columns[label] for label in space.labels if label in names}
    outputs = _outputs([name for name in names if name not in (*variables, value)], reader)
    others = {label: np.array(columns[heading], float) for label, heading in outputs.items()}
    values = np.array(columns.get(value, [math.nan] * len(columns[names[0]])), float)
    return _from_columns(variables, values, others, space, reader)


def from_log(file: TextFile, space: Space, reader: Reader) -> Calls:
    """Any table with a column for each variable and one called `value`, or else the terms."""
    if not (found := find_header(file, space.labels)):
        raise file.error(f"it has no header that names the variable {space.labels[0]!r}.")
    separator, header = found
    lines = [row for row in split_rows(file, separator) if row.line >= header.line]
    limited = reader.limits.names if reader.limits else ()
    spelt = {folded(name): name for name in [*OWN_COLUMNS, *limited, *space.labels]}
    names = [name.removeprefix("'") for name in header.cells]
    meant, given = (spelt.get(folded(name), name) for name in names), set(names)
    names = [name if own in given else own for name, own in zip(names, meant, strict=True)]
    places = {name: place for place, name in reversed(list(enumerate(names)))}
    is_log, body = tuple(names[: len(OWN_COLUMNS)]) == OWN_COLUMNS, lines[1:]
    if is_log and body and not file.text.endswith("\n"):  # a kill may have cut a number short
        cause = (
            f"{file.name}: the last row has no line end, so it may be cut short. It is not used."
        )
        warnings.warn(cause, stacklevel=2)
        body = body[:-1]
    for line, row in body:
        if len(row) > len(names):
            raise file.error(
                f"the header has {len(names)} names, but this row has {len(row)}.", line
            )
    cells = ((line, cell) for line, row in body for cell in row)
    decimal = "." if separator == "," else find_decimal_mark(file, cells, separator, None)

    def column(name: str, label: str | None = None) -> Any:
        place = places[name]
        cells = [(line, row[place] if place < len(row) else "") for line, row in body]
        if label in space.options:
            return [cell.removeprefix("'") for _, cell in cells]
        for line, cell in cells:
            if not (is_number(cell) or (label is None and is_missing(cell))):
                raise file.error(f"in {name}, {cell[:40]!r} is not a number.", line)
        return np.array([to_float(cell, decimal) for _, cell in cells])

    first = len(OWN_COLUMNS) * is_log
    headings = distinct([*OWN_COLUMNS[:first], *space.labels])[first:]
    pairs = zip(space.labels, headings, strict=True)
    variables = {label: column(heading, label) for label, heading in pairs if heading in names}
    if not space.named and f"x{len(headings) + 1}" in names:
        raise file.error(f"it has more than {len(headings)} variables.")
    value = "value" if is_log else distinct([*space.labels, "value"])[-1]
    outputs = _outputs([name for name in names[first:] if name not in (*headings, value)], reader)
    others = {label: column(heading) for label, heading in outputs.items()}
    if value not in names and not reader.loss:
        raise file.error(f"it has no column {value!r}{close_match(value, names)}.")
    try:
        values = column(value) if value in names else np.full(len(body), math.nan)
        return _from_columns(variables, values, others, space, reader)
    except ValueError as error:
        raise error if str(error).startswith(file.name) else file.error(f"{error}.") from None


def _outputs(headings: list[str], reader: Reader) -> dict[str, str]:
    """The heading of each term and output. A name that was taken has had underscores added."""
    wanted = {*(reader.limits.names if reader.limits else ()), "terms", "outputs"}
    found: dict[str, str] = {}
    if isinstance(reader.loss, Objectives):
        names = reader.loss.names or [name for name in by_place(len(headings)) if name in headings]
        if not names or {*names} - {*headings}:
            raise ValueError(
                "give objectives= the names of the known calls' columns that hold them"
            )
        found = {f"terms[{place}]": name for place, name in enumerate(names)}
    for heading in headings:
        label = heading
        while label.endswith("_") and label not in wanted:
            label = label[:-1]
        if label in wanted or _INDEX.sub("", label) in wanted:
            found.setdefault(label, heading)
    return found


def _from_columns(
    variables: dict[str, Any], values: Array, others: dict[str, Array], space: Space, reader: Reader
) -> Calls:
    for label in space.labels:
        if label not in variables:
            raise ValueError(f"the known calls have no {label!r}{close_match(label, variables)}")
    if extra := [label for label in variables if label not in space.labels]:
        raise ValueError(f"the known calls have a variable {extra[0]!r}, which this run lacks")
    points = np.column_stack([space.numbers_of(label, variables[label]) for label in space.labels])
    groups: dict[str, list[Array]] = {}
    for label, column in others.items():
        whole = reader.limits and label in reader.limits.names  # its own name may end in an index
        groups.setdefault(label if whole else _INDEX.sub("", label), []).append(column)
    parts = {name: np.column_stack(columns) for name, columns in groups.items()}
    if not (np.isfinite(values).any() or any(np.isfinite(part).any() for part in parts.values())):
        return Calls(points[:0], reader.failed(0), None)
    terms = parts.pop("terms", None)
    if (terms is None) == bool(reader.loss):
        has = "no terms, which a loss needs" if reader.loss else "terms, but this run has no loss"
        raise ValueError(f"the known calls have {has}")
    returned: Any = values if terms is None else terms
    if reader.limits:
        for name in reader.limits.names:
            if (name or "outputs") not in parts:
                raise ValueError(f"the known calls lack the output {name or 'outputs'!r}")
        returned = returned, parts if reader.limits.named else parts["outputs"]
    own = reader.fresh()
    return Calls(points, own.many(returned, points.shape), own.layout)
