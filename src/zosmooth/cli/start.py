"""The options that have a number for each variable. Files with names are matched by name."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from zosmooth._text import close_match
from zosmooth._types import Array
from zosmooth.cli.options import typed_pair
from zosmooth.cli.output import note
from zosmooth.domains import Box
from zosmooth.readers.cells import is_number, without_suffix
from zosmooth.readers.points import parse_bounds, parse_point
from zosmooth.readers.text import TextFile, read_text
from zosmooth.readers.variables import Columns
from zosmooth.run.result import Result
from zosmooth.storage.archive import is_archive


@dataclass(frozen=True)
class Start:
    """What --x0 gave. A table may have bounds and scales too, which other options replace."""

    columns: Columns
    decimal: str | None

    @staticmethod
    def read(value: str, decimal: str | None) -> "Start":
        if not is_number(value) and is_archive(value):
            return Start(_of_result(value), decimal)
        return Start(read_point("--x0", value, "start", decimal), decimal)

    @property
    def x(self) -> Array:
        return self.columns.numbers["start"]

    @property
    def names(self) -> list[str]:
        return self.columns.names

    def each(self, option: str, value: str | None, role: str) -> Array | None:
        """One number for all the variables, or one for each."""
        if value is None:
            return self.columns.numbers.get(role)
        return self._ordered(value, read_point(option, value, role, self.decimal))[role].squeeze()

    def bounds(self, value: str | None) -> Box | None:
        sides = self.columns.numbers
        if value is not None:
            sides = self._ordered(value, read_bounds(value, self.decimal))
        return as_box(sides, len(self.x)) if "lower" in sides else None

    def _ordered(self, file: str, table: Columns) -> dict[str, Array]:
        if not (self.names and table.names):
            return table.numbers
        places, known = {name: place for place, name in enumerate(table.names)}, set(self.names)
        for name in table.names:
            if name not in known:
                raise ValueError(f"{file}: --x0 has no {name!r}{close_match(name, self.names)}.")
        for name in self.names:
            if name not in places:
                raise ValueError(f"{file}: it has no row for the variable {name!r}.")
        order = [places[name] for name in self.names]
        return {role: column[order] for role, column in table.numbers.items()}


def read_bounds(value: str, decimal: str | None = None) -> Columns:
    if os.path.exists(value):
        return _from_file(value, parse_bounds, decimal)
    pairs = np.array([typed_pair("--bounds", pair) for pair in value.split(",")])
    return Columns([], {"lower": pairs[:, 0], "upper": pairs[:, 1]})


def as_box(sides: dict[str, Array], dim: int) -> Box:
    if (count := len(sides["lower"])) not in (1, dim):
        raise ValueError(f"--bounds has {count} pairs, but there are {dim} variables.")
    return Box(*(sides[side][0] if count == 1 else sides[side] for side in ("lower", "upper")))


def read_point(option: str, value: str, role: str, decimal: str | None) -> Columns:
    """Numbers typed on the command line, or the name of a file that holds them."""
    if not is_number(value) and os.path.exists(value):
        return _from_file(value, partial(parse_point, role=role), decimal)
    typed = ",".join(without_suffix(each.strip()) for each in value.strip("()[] ").split(","))
    words = typed.replace(",", " ").split()
    if not words or not is_number(words[0]):
        raise ValueError(f"{option}: {value!r} is neither numbers nor an existing file.")
    return parse_point(TextFile(option, typed), ".", role)


def _from_file(
    path: str, parse: Callable[[TextFile, str | None], Columns], decimal: str | None
) -> Columns:
    file = read_text(path)
    columns = parse(file, decimal)
    note(*(f"{path}: {sentence}" for sentence in file.notes))
    return columns


def _of_result(path: str) -> Columns:
    x = Result.load(path).x
    if not isinstance(x, dict):
        return Columns([], {"start": np.ravel(x)})
    for name, value in x.items():
        if not isinstance(value, int | float):
            raise ValueError(f"{path}: its variable {name!r} is not a single number.")
    return Columns(list(x), {"start": np.array(list(x.values()), dtype=float)})
