"""Reading the values that an external program printed."""

import math
import re
from collections.abc import Iterator
from itertools import takewhile

# Fortran writes 1.5D+02, and drops the letter before an exponent of three digits: 1.5-100.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d++\.?\d*+|\.\d++))"
    r"(?:[ed](?P<power>[-+]?\d++)|(?P<bare_power>[-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_UNDEFINED = re.compile(r"-|NA|[-+]?nan(?:\(\w*\))?", re.IGNORECASE | re.ASCII)
_FIELD = r"\d*+\.\d++(?:[ed][-+]?\d++)?"
_TOUCHING = re.compile(rf"[-+]?{_FIELD}(?:-{_FIELD})++", re.IGNORECASE | re.ASCII)
_BETWEEN_FIELDS = re.compile(r"(?<=\d)(?=-)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d++,\d++(?!\.|,[-+.\d])", re.ASCII)
_ANSWERS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class OutputError(ValueError):
    """The output does not hold just what was expected for each point."""


def parse_values(output: str, count: int) -> list[float]:
    """The `count` values in a program's output, each alone on its line. Undefined ones are NaN.

    Lines that hold anything but numbers, such as a banner, are passed over. Numbers beyond the
    expected ones are refused, since nothing tells which of them is the objective.
    """
    values = []
    for line, numbers in lines_of_numbers(output):
        if len(numbers) > 1:
            comma = " (or a decimal comma)" if "," in line else ""
            raise OutputError(
                f"it printed {len(numbers)} outputs{comma} on the line {line.strip()[:60]!r}. "
                "Say what they are: with limits for constraints such as NOMAD's PB and EB, with a "
                "loss for terms, or with minimize for the place of the value"
            )
        values += numbers
    if len(values) > count:
        raise OutputError(
            f"it printed {len(values)} lines of numbers for {count} point(s). Give limits or a "
            "loss if they are outputs, or else print the others to standard error"
        )
    if len(values) < count:
        raise OutputError(
            f"it printed {len(values)} value(s) for {count} point(s). "
            "Each value must stand alone on a line of standard output"
        )
    return values


def lines_of_numbers(output: str) -> Iterator[tuple[str, list[float]]]:
    """Each line that holds nothing but numbers, and those."""
    for line in output.removeprefix("\ufeff").splitlines():
        words = words_of(line)
        numbers = [number for word in words if (number := to_float(word)) is not None]
        is_rule = len(words) > 1 and set(words) == {"-"}
        if words and len(numbers) == len(words) and not is_rule:
            yield line, numbers


def words_of(line: str) -> list[str]:
    """Fields of a fixed width touch where a minus sign fills the gap, as in 2.5-3.5."""
    words = re.findall(r"[^\s,;]+", line)
    parts = (_BETWEEN_FIELDS.split(word) if _TOUCHING.fullmatch(word) else [word] for word in words)
    return [part for own in parts for part in own]


def check_commas(text: str) -> None:
    """A lone comma between digits may be a decimal one."""
    for field in text.replace(";", " ").split():
        if _DECIMAL_COMMA.match(field):
            raise OutputError(
                f"it printed {field[:30]!r}, which may be two numbers or have a decimal comma. "
                "Print decimal points, and a space between numbers"
            )


def numbers_in(text: str) -> list[float]:
    """Those that follow a name. Text after them is a unit or a remark, and is passed over."""
    words = words_of(text)
    numbers: list[float] = []
    if len(words) > 3 and len({*words[1::2]}) == 1 and _value(words[1]) is None:
        words = words[::2]  # each has its unit
    for word in words:
        if (number := _value(word)) is None:
            if numbers and (_NUMBER.match(word) or set(word) == {"*"}) and "=" not in word:
                raise OutputError(f"it printed {word[:30]!r} among its numbers")
            break
        numbers.append(number)
    if numbers:
        check_commas(" ".join(takewhile(_NUMBER.match, text.split())))
    return numbers


def _value(word: str) -> float | None:
    return _ANSWERS.get(word.lower(), to_float(word))


def to_float(word: str) -> float | None:
    if match := _NUMBER.fullmatch(word):
        if match["bare_power"] and "." not in word:
            return None  # a range such as 1-100
        return float(f"{match['digits']}e{match['power'] or match['bare_power'] or 0}")
    if _INFINITE.fullmatch(word):
        return float(word)
    return math.nan if _UNDEFINED.fullmatch(word) else None
