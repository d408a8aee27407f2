"""The syntax of NOMAD's parameter files: a name on each line, and its values."""

import math
import re
from typing import NamedTuple

from zosmooth.objectives.program_output import to_float
from zosmooth.readers.text import TextFile

_WORD = re.compile(r"""#.*|(?<!\S)%(?:\s.*|$)|"([^"]*)"|'([^']*)'|([][()]|[^][()\s#]+)""")
_INDICES = re.compile(r"(\d+)(?:-(\d+))?")


class Line(NamedTuple):
    number: int
    name: str
    words: list[str]


class Parameters:
    """Each name is taken once, so that those which are left can be listed."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.left: dict[str, list[Line]] = {}
        for number, text in enumerate(file.text.split("\n"), start=1):
            text = "" if text.lstrip().startswith("%") else text
            words = [match[match.lastindex] for match in _WORD.finditer(text) if match.lastindex]
            if words:
                line = Line(number, words[0].upper(), words[1:])
                if not (line.words and re.fullmatch(r"[A-Z][A-Z\d_]*", line.name)):
                    raise file.error("expected a parameter's name and its value.", number)
                self.left.setdefault(line.name, []).append(line)

    def error(self, line: Line, cause: str) -> ValueError:
        return self.file.error(f"{line.name}: {cause.removesuffix('.')}.", line.number)

    def lines(self, name: str) -> list[Line]:
        return self.left.pop(name, [])

    def one(self, name: str) -> Line | None:
        lines = self.lines(name)
        if len(lines) > 1:
            raise self.error(lines[1], f"it was given before, on line {lines[0].number}")
        return lines[0] if lines else None

    def required(self, name: str) -> Line:
        if not (line := self.one(name)):
            raise self.file.error(f"it has no {name}, which a NOMAD parameter file needs.")
        return line

    def number(self, line: Line, word: str) -> float:
        """NaN for a dash, which means that there is none."""
        if (number := to_float(word)) is None:
            raise self.error(line, f"{word[:40]!r} is not a number")
        return number

    def limit(self, name: str) -> float | None:
        """A positive number; None for INF, or for -1, by which NOMAD 3 means the same."""
        if not (line := self.one(name)):
            return None
        number = self.number(line, " ".join(line.words))
        if number in (math.inf, -1):
            return None
        if not number > 0 or number % 1:
            raise self.error(line, f"expected a positive whole number, not {line.words[0]}")
        return int(number)

    def entries(self, line: Line, dim: int) -> dict[int, str]:
        """By index, from `( a b c )`, `* a`, `2 a` or `0-3 a`."""
        first, *rest = line.words
        if first.startswith("*") and first[1:]:
            first, rest = "*", [first[1:], *rest]
        if first in ("(", "[") and rest and rest[-1] in (")", "]"):
            if len(rest) != dim + 1:
                raise self.error(line, f"it has {len(rest) - 1} entries, but DIMENSION is {dim}")
            return dict(enumerate(rest[:-1]))
        if len(rest) != 1:
            raise self.error(line, "expected ( a b ... ), or * or an index or a range and a value")
        return dict.fromkeys(self.indices(line, first, dim), rest[0])

    def indices(self, line: Line, word: str, dim: int) -> range:
        if word == "*":
            return range(dim)
        match = _INDICES.fullmatch(word)
        if not (match and int(match[1]) <= int(match[2] or match[1]) < dim):
            raise self.error(line, f"{word[:40]!r} is not an index or a range from 0 to {dim - 1}")
        return range(int(match[1]), 1 + int(match[2] or match[1]))
