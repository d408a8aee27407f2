"""Reading several outputs that an external program printed, by position or by name."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from zosmooth._text import close_match
from zosmooth._types import Array
from zosmooth.objectives.program_output import (
    OutputError,
    check_commas,
    lines_of_numbers,
    numbers_in,
    parse_values,
    words_of,
)
from zosmooth.objectives.reader import Reader
from zosmooth.outputs.limits import UNNAMED

_NAMED = re.compile(r"\s*+([^\s=:]++)\s*+[=:](.*)")


class Printed(NamedTuple):
    """For each point: its value or its terms, and any outputs that have limits."""

    first: Array
    outputs: dict[str, Array]

    def returned(self) -> Any:
        """As a vectorised f would return it."""
        return (self.first, self.outputs.get(UNNAMED, self.outputs)) if self.outputs else self.first


Wanted = str | tuple[str, ...] | int | None
"""The output to minimise, by name or by place, or the names of the terms."""


def check_readable(minimize: Wanted, reader: Reader) -> None:
    """Refuse, before any call, settings that do not tell which printed number is which."""
    limits, named = reader.limits, isinstance(minimize, str | tuple)
    if limits and limits.named and not named:
        raise ValueError("the limits have names, so minimize must name the output to minimise")
    if limits and named and not limits.named:
        raise ValueError(f"minimize names the output {minimize!r}, so the limits need names too")
    if reader.loss and isinstance(minimize, int):
        raise ValueError("with a loss the terms come first on the line, so minimize takes no place")
    if reader.loss and limits and not named and limits.count is None:
        raise ValueError(
            "with a loss, give a limit for each output: that tells where the terms end"
        )


def parse_rows(output: str, count: int, minimize: Wanted, reader: Reader) -> Printed:
    limits = reader.limits
    if isinstance(minimize, str | tuple):
        wanted = (minimize,) if isinstance(minimize, str) else minimize
        limited = limits.names if limits else ()
        found = _by_name(output, count, [*wanted, *limited])
        terms = np.column_stack([found[name] for name in wanted])
        first = found[minimize] if isinstance(minimize, str) else terms
        return Printed(first, {name: found[name] for name in limited})
    if not any(lines_of_numbers(output)) and (names := _names_in(output)):
        listed = ", ".join(names[:5])
        raise OutputError(f"it printed only named numbers ({listed}). Say which, with minimize")
    if not (reader.loss or limits) and minimize is None:
        return Printed(np.array(parse_values(output, count)), {})
    rows = by_position(output, count)
    if np.isnan(rows).all():
        return Printed(rows[:, 0], {UNNAMED: rows} if limits else {})
    width, place = rows.shape[1], minimize or 0
    needed = 1 + ((limits.count or 1) if limits else 0)
    if width < needed or not -width <= place < width:
        raise OutputError(f"it printed {width} number(s) for a point, which is too few")
    first, others = rows[:, place], np.delete(rows, place, axis=1)
    if reader.loss:
        first, others = np.hsplit(rows, [width + 1 - needed])
    return Printed(first, {UNNAMED: others} if limits else {})


def by_position(output: str, count: int) -> Array:
    """A line for each point. The numbers of a single point may take several lines."""
    lines = []
    for line, numbers in lines_of_numbers(output):
        check_commas(line)
        lines.append(numbers)
    if count == 1 and lines:
        lines = [[number for line in lines for number in line]]
    if len(lines) != count:
        raise OutputError(f"it printed {len(lines)} line(s) of numbers for {count} point(s)")
    return _stacked(lines, "numbers")


def _by_name(output: str, count: int, names: Sequence[str]) -> dict[str, Array]:
    found: dict[str, list[list[float]]] = defaultdict(list)
    for name, numbers in _named_numbers(output.removeprefix("\ufeff"), {*names}):
        found[name].append(numbers)
    for name in names:
        if name not in found:
            close = close_match(name, _names_in(output))
            raise OutputError(
                f'it printed no line "{name} = number", nor JSON with that name{close}'
            )
        if len(found[name]) != count:
            raise OutputError(
                f"it printed {name!r} {len(found[name])} time(s) for {count} point(s)"
            )
    parts = {name: _stacked(found[name], f"numbers for {name!r}") for name in names}
    return {name: part[:, 0] if part.shape[1] == 1 else part for name, part in parts.items()}


def _named_numbers(output: str, names: Collection[str]) -> Iterator[tuple[str, list[float]]]:
    """From JSON objects that begin a line, and from the other lines' `name = numbers`.

    Only lines with these names are read. Several numbers, or none, may go on in the next lines, as
    Fortran wraps them.
    """
    decoder, end, lines = (
        json.JSONDecoder(),
        0,
        list(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", output)),
    )
    for place, line in enumerate(lines):
        text = line[1].lstrip()
        if line.start() < end:
            continue
        if text.startswith("{"):
            with suppress(ValueError, RecursionError):
                record, end = decoder.raw_decode(output, line.end(1) - len(text))
                yield from ((name, n) for name, value in record.items() if (n := _of_json(value)))
        elif (match := _NAMED.match(text)) and match[1] in names:
            numbers = numbers_in(match[2])
            if len(numbers) == len(words_of(match[2])) != 1:
                later = (lines[i][1] for i in range(place + 1, len(lines)))
                for wrapped in takewhile(lambda own: any(lines_of_numbers(own)), later):
                    numbers += numbers_in(wrapped)
            if numbers:
                yield match[1], numbers


def _names_in(output: str) -> list[str]:
    """Those of all that look like outputs, for a hint."""
    lines = filter(None, map(_NAMED.match, output.splitlines()))
    named = [line[1] for line in lines if any(lines_of_numbers(" ".join(words_of(line[2])[:1])))]
    return list(dict.fromkeys([*named, *(name for name, _ in _named_numbers(output, ()))]))


def _of_json(value: Any) -> list[float]:
    """Its numbers, with NaN for null; none if it holds anything else."""
    entries = value if isinstance(value, list) else [value]
    if not all(each is None or isinstance(each, int | float) for each in entries):
        return []
    return [math.nan if each is None else float(str(each + 0)) for each in entries]


def _stacked(lines: list[list[float]], what: str) -> Array:
    """A lone undefined number stands for a whole line of them."""
    widths = {len(line) for line in lines if len(line) > 1 or math.isfinite(line[0])} or {1}
    if len(widths) > 1:
        raise OutputError(
            f"it printed {min(widths)} {what} for one point, and {max(widths)} for another"
        )
    return np.array([np.broadcast_to(line, max(widths)) for line in lines])
