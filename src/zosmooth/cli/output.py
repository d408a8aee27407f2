"""What the commands print: results on standard output, all else on standard error."""

import json
import math
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from zosmooth._text import printable
from zosmooth._types import Array
from zosmooth.run.display import (
    Rows,
    calls_of,
    gain_of,
    minima_of,
    one_line,
    remarks_of,
    value_of,
    with_error,
)
from zosmooth.run.result import Result

_MOST_NUMBERS_SHOWN = 1000


class Exit(IntEnum):
    ANSWER = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def note(*sentences: str) -> None:
    for sentence in sentences:
        print_pieces([(sentence, "dim")], stderr=True)


def complain(kind: str, message: str) -> None:
    print_pieces([(f"{kind}: ", "bold red"), (message, "")], stderr=True)


def print_rows(rows: Rows) -> None:
    """Labels and values, aligned. Long values are not wrapped, so that they can be copied."""
    width = max((len(label) for label, value in rows if value), default=0) + 2
    for label, value in rows:
        print_pieces([(label.ljust(width) if value else label, "bold"), (value, "")])


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(_as_json(fields), allow_nan=False))


def summary(result: Result) -> Rows:
    """The rows that describe a run, without its x."""
    return [
        ("f(x)", value_of(result, digits=12)),
        *gain_of(result),
        *_limited(result),
        *remarks_of(result),
        *minima_of(result),
        ("calls", calls_of(result)),
        ("rounds", f"{result.rounds:,}"),
        ("method", result.method),
        ("seed", str(result.seed)),
        ("status", result.message),
    ]


def _limited(result: Result) -> Rows:
    if (outputs := result.get("outputs")) is None:
        return []
    named, errors = outputs, result.get("outputs_stderr")
    if not isinstance(outputs, dict):
        named, errors = {"outputs": outputs}, {"outputs": errors}
    rows = [
        (one_line(name), with_error(each, error) if np.any(error) else numbers(np.ravel(each)))
        for name, each in named.items()
        for error in [(errors or {}).get(name)]
    ]
    return [*rows, ("violation", f"{result.maxcv:.3g}")]


def numbers(x: Array) -> str:
    """A point in the form that --x0 takes, unrounded, so that f has the value shown there."""
    shown = ",".join(repr(value).removesuffix(".0") for value in x[:_MOST_NUMBERS_SHOWN].tolist())
    return shown if len(x) <= _MOST_NUMBERS_SHOWN else f"{shown},... (--json gives them all)"


def print_pieces(pieces: Iterable[tuple[str, str]], stderr: bool = False) -> None:
    """Print (text, style) pairs. The text may be a user's: it is never taken for markup."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=stderr, soft_wrap=True)
    safe = (
        (
            printable(text).encode(console.encoding, "backslashreplace").decode(console.encoding),
            style,
        )
        for text, style in pieces
    )
    console.print(Text.assemble(*safe))


def _as_json(value: Any) -> Any:
    """Plain lists and dictionaries, with null for the numbers that JSON lacks."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {name: value[name] for name in value.dtype.names}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
