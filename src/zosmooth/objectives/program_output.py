"""Reading the values that an external program printed."""

import math
import re
from collections.abc import Iterator

# Fortran writes 1.5D+02, and drops the letter before an exponent of three digits: 1.5-100.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d++\.?\d*+|\.\d++))"
    r"(?:[ed](?P<power>[-+]?\d++)|(?P<bare_power>[-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_UNDEFINED = re.compile(r"-|NA|[-+]?nan(?:\(\w*\))?", re.IGNORECASE | re.ASCII)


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
    return re.findall(r"[^\s,;]+", line)


def to_float(word: str) -> float | None:
    if match := _NUMBER.fullmatch(word):
        if match["bare_power"] and "." not in word:
            return None  # a range such as 1-100
        return float(f"{match['digits']}e{match['power'] or match['bare_power'] or 0}")
    if _INFINITE.fullmatch(word):
        return float(word)
    return math.nan if _UNDEFINED.fullmatch(word) else None
