"""Reading the examples for a linear model from a LIBSVM file or a table."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from zosmooth.readers.cells import find_decimal_mark
from zosmooth.readers.features import choose_columns, encode, refuse_totals
from zosmooth.readers.libsvm import is_libsvm, parse_libsvm
from zosmooth.readers.table import parse_table
from zosmooth.readers.text import read_text


@dataclass(frozen=True)
class Dataset:
    """Examples read from a file.

    Attributes:
        features: One row an example: a SciPy CSR array from LIBSVM, a NumPy array from a table.
        targets: Floats, or strings if the table's target column holds text.
        names: The name of each feature of a table. Empty for LIBSVM.
        notes: A sentence on each choice that was made in reading the file.
    """

    features: Any
    targets: Any
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_dataset(
    path: str | os.PathLike[str],
    *,
    rows: int | None = None,
    target: str | int | None = None,
    ignore: Sequence[str | int] = (),
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read a LIBSVM file or a delimited table, plain or compressed. Needs the `data` extra.

    The content tells the format. A file that is ambiguous or has a missing cell raises a
    `ValueError` that names the line and the cause.

    Args:
        path: The file.
        rows: Use only this many examples, from the top.
        target: The table's column to predict, by name or number from 1. By default the last.
        ignore: The table's columns to leave out, by name or number from 1.
        header: Whether the table's first row holds names. By default this is detected.
        decimal: The table's decimal mark, "." or ",". By default this is detected.
        encoding: By default a byte-order mark decides, else UTF-8, else Windows-1252.
    """
    if rows is not None and rows < 1:
        raise ValueError(f"rows must be at least 1, not {rows}.")
    file = read_text(path, encoding)
    names: list[str] = []
    if is_libsvm(file):
        if target is not None or ignore or header is not None or decimal is not None:
            raise file.error("this is LIBSVM; target, ignore, header and decimal are for tables.")
        features, targets = (part[:rows] for part in parse_libsvm(file))
    else:
        table = parse_table(file, header, rows)
        columns = choose_columns(file, table, target, ignore)
        cells = (pair for c in columns for pair in zip(c.lines, c.cells, strict=True))
        decimal = find_decimal_mark(file, cells, table.layout.separator, decimal)
        refuse_totals(file, table, columns, decimal)
        features, names, targets = encode(file, columns, decimal)
        file.notes.append(f"The target is {columns[-1].name}.")
    if rows is not None and len(targets) < rows:
        file.notes.append(f"The file has only {len(targets):,} rows.")
    return Dataset(features, targets, tuple(names), tuple(file.notes))
