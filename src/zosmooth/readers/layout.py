"""Where the data is in a table that a person saved: its separator, titles and header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from zosmooth.readers.cells import is_missing, is_number
from zosmooth.readers.text import TextFile

SEPARATORS = "\t;|, "
"""In order of preference."""

_SAMPLE_ROWS, _MOST_TITLES = 200, 20
_SAMPLE_CHARACTERS = 2**20
# A mistyped number, such as "1.5x" or "about 0.3", must not pass for a heading.
_DAMAGED_NUMBER = re.compile(r"[^\w\s]*\d\S*|.*\s[-+]?\d*[.,]\d+")


class Row(NamedTuple):
    """The stripped cells of a row, without empty ones at its end, and the line it starts on."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Rows of `width` cells start at `first_line`. `names` is empty if there is no header."""

    separator: str
    width: int
    names: list[str]
    first_line: int


def split_rows(file: TextFile, separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(io.StringIO(file.text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise file.error("a cell is too long. Is a quotation mark left open?", line) from None


def find_layout(file: TextFile, header: bool | None = None, separators: str = SEPARATORS) -> Layout:
    """Work out the layout from the first rows, and note each line that is passed over.

    `header` says whether the first row holds the names; by default they are looked for.
    """
    end = file.text.find("\n", _SAMPLE_CHARACTERS)
    start = TextFile(file.name, file.text if end < 0 else file.text[:end])
    samples = {separator: _sample(start, separator) for separator in separators}
    separator = max(separators, key=lambda separator: _score(samples[separator]))
    rows = [row for row in samples[separator] if row.cells != ["sep="]]
    if not rows:
        raise file.error("found no rows of data.")

    typical = rows[len(rows) // 2 :]
    widths = Counter(len(row.cells) for row in typical)
    width = max(widths, key=lambda width: (widths[width], width))
    if header is None:
        names, skipped = _find_header(file, rows, width, separator)
    else:
        names, skipped = (rows[0], 1) if header else (None, 0)
    if skipped == len(rows):
        raise file.error("found no rows of data.")

    for row in rows[:skipped]:
        role = "names the columns" if row is names else "is skipped as a heading"
        file.notes.append(f"Line {row.line} {role}: {', '.join(row.cells)[:60]!r}.")
    if names:
        return Layout(separator, len(names.cells), names.cells, rows[skipped].line)
    return Layout(separator, width, [], rows[skipped].line)


def find_header(file: TextFile, names: Collection[str]) -> tuple[str, Row] | None:
    """The separator and the row, near the top, that have the most of these names."""
    top = TextFile(file.name, "\n".join(file.text.split("\n", _MOST_TITLES)[:_MOST_TITLES]))
    wanted, found = set(map(folded, names)), None
    most = 0
    for separator in SEPARATORS:
        for row in _sample(top, separator):
            if (count := len(wanted.intersection(map(folded, row.cells)))) > most:
                found, most = (separator, row), count
    return found


def folded(name: str) -> str:
    """Without its capitals and spaces, or the apostrophe that keeps it from being a formula."""
    return "".join(name.removeprefix("'").split()).casefold()


def _sample(file: TextFile, separator: str) -> list[Row]:
    try:
        return list(islice(split_rows(file, separator), _SAMPLE_ROWS))
    except ValueError:
        return []  # A long line is one overlong cell to the wrong separator.


def _score(rows: list[Row]) -> tuple[int, int]:
    """The right separator sets the most numbers apart or, failing that, splits the most rows."""
    typical = rows[len(rows) // 2 :]
    numbers = sum(is_number(cell) for row in typical for cell in row.cells)
    return numbers, sum(len(row.cells) > 1 for row in typical)


def _find_header(
    file: TextFile, rows: list[Row], width: int, separator: str
) -> tuple[Row | None, int]:
    """The row of names, if any, and the number of rows above the data."""
    typical = rows[len(rows) // 2 :]
    counts = Counter(j for row in typical for j, cell in enumerate(row.cells) if is_number(cell))
    numeric = [j for j in range(width) if 2 * counts[j] >= len(typical)]
    if not numeric:
        return _find_header_of_text(rows, width)

    seen_in_data = {(j, cell) for row in typical for j, cell in enumerate(row.cells) if cell}

    def under_numbers(row: Row) -> list[str]:
        return [row.cells[j] if j < len(row.cells) else "" for j in numeric]

    def is_heading(row: Row) -> bool:
        if row not in typical and not seen_in_data.isdisjoint(enumerate(row.cells)):
            return False
        cells = [cell for cell in under_numbers(row) if cell]
        words = (not is_missing(cell) and not _DAMAGED_NUMBER.fullmatch(cell) for cell in cells)
        return not any(map(is_number, cells)) and (not cells or any(words))

    above = list(takewhile(lambda row: not all(map(is_number, under_numbers(row))), rows))
    full = [row for row in above if is_heading(row) and len(row.cells) == width]
    if full:
        # Of names, units and groups of names, the names differ the most.
        return max(full, key=lambda row: len(set(row.cells))), rows.index(full[-1]) + 1

    if width > 2 and rows[0].cells == [str(j) for j in range(width)] and _all_decimals(rows[1:]):
        raise file.error(
            "this could be data or numbered columns. Say which with --no-header or --header.",
            rows[0].line,
        )
    titles = list(takewhile(is_heading, above))
    if titles and separator != " " and (count := len(titles[-1].cells)) > 1:
        raise file.error(
            f"the header has {count} names, but the rows below have {width} values.",
            titles[-1].line,
        )
    return None, len(titles)


def _find_header_of_text(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """With no numbers to go by, a header is a first full row whose cells never come again."""
    first = next(i for i, row in enumerate(rows) if len(row.cells) == width)
    names = rows[first].cells
    if any(a == b for row in rows[first + 1 :] for a, b in zip(names, row.cells, strict=False)):
        return None, len(list(takewhile(lambda row: len(row.cells) == 1, rows[:first])))
    return rows[first], first + 1


def _all_decimals(rows: list[Row]) -> bool:
    return bool(rows) and not any(row.cells[0].lstrip("-").isdigit() for row in rows)
