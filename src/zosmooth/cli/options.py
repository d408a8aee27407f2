"""Options that several commands share, and the reading of their values."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import BadParameter, Option

from zosmooth._checks import whole
from zosmooth._types import Array
from zosmooth.cli.output import note
from zosmooth.domains import Ball, Box, Domain, L1Ball, Simplex
from zosmooth.problems.readers.cells import is_number
from zosmooth.problems.readers.points import parse_bounds, parse_point
from zosmooth.problems.readers.text import TextFile, read_text


def file_option(help: str) -> Any:
    return Option(metavar="FILE", help=help, dir_okay=False)


def _count(text: str) -> int:
    with suppress(ValueError):
        return whole("budget", float(text))
    raise BadParameter(f"the budget must be a positive whole number, such as 1e5, not {text!r}.")


Budget = Annotated[
    int | None,
    Option(
        metavar="N",
        parser=_count,
        help="The most points to evaluate. By default 1000 for each variable.",
    ),
]
Tol = Annotated[
    float | None,
    Option(metavar="X", help="The relative accuracy wanted in the value. By default 1e-12."),
]
_TARGET = "End as soon as a value is at or below this."
Target = Annotated[float | None, Option("--target", "--target-value", metavar="X", help=_TARGET)]
TargetValue = Annotated[float | None, Option(metavar="X", help=_TARGET)]
"""For a command in which --target names a column."""
Seed = Annotated[
    int | None, Option(metavar="N", help="Makes the run repeatable. By default one is drawn.")
]
MaxTime = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")]
Checkpoint = Annotated[
    Path | None, file_option("Keep the run's state here. The same command then resumes it.")
]
Save = Annotated[Path | None, file_option("Save the result, for `zosmooth plot` or Python.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Progress = Annotated[bool, Option(help="Show a progress bar on standard error.")]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark in files. By default it is detected.")
]
BoundsText = Annotated[
    str | None,
    Option(
        metavar="LOW:HIGH,...|FILE",
        help="A pair for each variable, or one for all; leave out a side that has no limit. "
        "Or a file with a row of two numbers for each variable.",
    ),
]
DomainText = Annotated[
    str | None,
    Option(metavar="SET", help="A set that x must lie in: simplex, ball:RADIUS or l1ball:RADIUS."),
]


def read_point(option: str, value: str, decimal: str | None) -> Array:
    """Numbers typed on the command line, or the name of a file that holds them."""
    if is_number(value) or not os.path.exists(value):
        typed = value.strip("()[] ")
        words = typed.replace(",", " ").split()
        if not words or not is_number(words[0]):
            raise ValueError(f"{option}: {value!r} is neither numbers nor an existing file.")
        return parse_point(TextFile(option, typed), decimal=".")
    file = read_text(value)
    point = parse_point(file, decimal)
    note(*(f"{value}: {sentence}" for sentence in file.notes))
    return point


def read_bounds(bounds: str | None, dim: int, decimal: str | None = None) -> Box | None:
    if bounds is None:
        return None
    if os.path.exists(bounds):
        file = read_text(bounds)
        pairs = parse_bounds(file, decimal)
        note(*(f"{bounds}: {sentence}" for sentence in file.notes))
    else:
        pairs = np.array([typed_pair("--bounds", pair) for pair in bounds.split(",")])
    if len(pairs) not in (1, dim):
        raise ValueError(f"--bounds has {len(pairs)} pairs, but there are {dim} variables.")
    return Box(*(pairs[0] if len(pairs) == 1 else pairs.T))


def typed_pair(option: str, pair: str) -> tuple[float, float]:
    try:
        low, high = pair.split(":")
        return float(low.strip() or "-inf"), float(high.strip() or "inf")
    except ValueError:
        other = "an existing file" if option == "--bounds" else "true or false"
        raise ValueError(
            f"{option}: {pair!r} is neither LOW:HIGH, as in 0:1,-5:5, nor {other}."
        ) from None


def read_domain(text: str | None) -> Domain | None:
    if text is None:
        return None
    match text.lower().split(":"):
        case ["simplex"]:
            return Simplex()
        case ["ball", radius] if is_number(radius):
            return Ball(float(radius))
        case ["l1ball", radius] if is_number(radius):
            return L1Ball(float(radius))
    raise ValueError(f"--domain: {text!r} is not simplex, ball:RADIUS or l1ball:RADIUS.")
