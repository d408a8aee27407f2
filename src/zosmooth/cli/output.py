"""What the commands print: results on standard output, all else on standard error."""

import json
import math
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from zosmooth._text import printable
from zosmooth._types import Array
from zosmooth.run.result import Result

Rows = list[tuple[str, str]]

_MOST_NUMBERS_SHOWN = 1000


class Exit(IntEnum):
    ANSWER = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def note(*sentences: str) -> None:
    for sentence in sentences:
        _print([(sentence, "dim")], stderr=True)


def complain(kind: str, message: str) -> None:
    _print([(f"{kind}: ", "bold red"), (message, "")], stderr=True)


def print_rows(rows: Rows) -> None:
    """Labels and values, aligned. Long values are not wrapped, so that they can be copied."""
    width = max(len(label) for label, _ in rows) + 2
    for label, value in rows:
        _print([(label.ljust(width) if value else label, "bold"), (value, "")])


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(_as_json(fields), allow_nan=False))


def summary(result: Result) -> Rows:
    """The rows that describe a run, without its x."""
    error = f" +/- {result.stderr:.2g} (estimate, standard error)" if result.estimated else ""
    failed = f" ({result.nfail:,} failed)" if result.nfail else ""
    return [
        ("f(x)", "not measured" if math.isnan(result.fun) else f"{result.fun:.12g}{error}"),
        *_gain(result),
        *_limited(result),
        ("calls", f"{result.nfev:,}{failed}"),
        ("rounds", f"{result.rounds:,}"),
        ("method", result.method),
        ("seed", str(result.seed)),
        ("status", result.message),
    ]


def _gain(result: Result) -> Rows:
    if math.isnan(result.get("gain", math.nan)):
        return []
    return [("gain", f"{result.gain:.6g} +/- {result.gain_stderr:.2g} (over x0)")]


def _limited(result: Result) -> Rows:
    if (outputs := result.get("outputs")) is None:
        return []
    named = outputs if isinstance(outputs, dict) else {"outputs": outputs}
    rows = [(name, numbers(np.ravel(each))) for name, each in named.items()]
    return [*rows, ("violation", f"{result.maxcv:.3g}")]


def numbers(x: Array) -> str:
    """A point in the form that --x0 takes, unrounded, so that f has the value shown there."""
    shown = ",".join(repr(value).removesuffix(".0") for value in x[:_MOST_NUMBERS_SHOWN].tolist())
    return shown if len(x) <= _MOST_NUMBERS_SHOWN else f"{shown},... (--json gives them all)"


def _print(pieces: Iterable[tuple[str, str]], stderr: bool = False) -> None:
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
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
