"""Options that several commands share, and the reading of their values."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from zosmooth._checks import whole
from zosmooth.domains import Ball, Domain, L1Ball, Simplex
from zosmooth.readers.cells import is_number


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
Log = Annotated[Path | None, file_option("Append every evaluation as CSV.")]
Known = Annotated[
    Path | None, file_option("Start from the best call in this log, result or checkpoint.")
]
Explore = Annotated[
    bool, Option("--explore", help="Spend the whole budget on looking for better minima.")
]
Maximize = Annotated[bool, Option("--maximize", help="Look for the highest value instead.")]
Uncertainty = Annotated[
    bool, Option("--uncertainty", help="Measure the errors of a fit, from its residuals' scatter.")
]
UncertaintyKind = Annotated[
    str | None,
    Option(
        metavar="absolute|likelihood",
        help="Measure them for terms that are divided by their errors, or for a value that is "
        "minus a log-likelihood.",
    ),
]
Effects = Annotated[
    bool, Option("--effects", help="Spend 2 calls a variable on which ones matter, for the report.")
]
Workers = Annotated[
    int | None, Option(metavar="N", help="Programs to run at once; -1 for every core.")
]
Stragglers = Annotated[
    str | None,
    Option(metavar="wait|skip", help="With skip, go on without the slowest calls; not repeatable."),
]
Asynchronous = Annotated[
    bool, Option("--asynchronous", help="Give a free worker a new point at once; not repeatable.")
]
Save = Annotated[Path | None, file_option("Save the result, for `zosmooth report` or Python.")]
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
        "Or a file with a row for each variable.",
    ),
]
DomainText = Annotated[
    str | None,
    Option(metavar="SET", help="A set that x must lie in: simplex, ball:RADIUS or l1ball:RADIUS."),
]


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


def check_distinct(**files: Path | None) -> None:
    paths = [path.resolve() for path in files.values() if path]
    if len(set(paths)) < len(paths):
        *others, last = (f"--{name}" for name in files)
        raise ValueError(f"{', '.join(others)} and {last} must name different files.")
