"""A result as a few labelled lines: for a terminal, and for a notebook."""

import html
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from zosmooth._text import printable
from zosmooth.variables.space import plain

NEEDED = {"x", "fun", "message", "nfev", "rounds"}

MOST_NAMES, MOST_NUMBERS, MOST_MINIMA, LINE = 40, 12, 5, 88

Fields = Mapping[str, Any]
Rows = list[tuple[str, str]]
"""Labels and values. A label that begins with spaces belongs to the one above it."""


def value_of(result: Fields, digits: int = 8) -> str:
    if math.isnan(result["fun"]):
        return "not measured"
    error = (
        f" +/- {result['stderr']:.2g} (estimate, standard error)" if result.get("estimated") else ""
    )
    return f"{result['fun']:.{min(digits, 6) if error else digits}g}{error}"


def gain_of(result: Fields) -> Rows:
    if math.isnan(result.get("gain", math.nan)):
        return []
    return [("gain", f"{result['gain']:.6g} +/- {result['gain_stderr']:.2g} (over x0)")]


def errors_of(result: Fields, name: str) -> Any:
    """The standard errors of a field, if it has any."""
    if name == "x" and "uncertainty" in result:
        return result["uncertainty"].stderr
    return result.get(f"{name}_stderr")


def remarks_of(result: Fields) -> Rows:
    remarks = " ".join(result["uncertainty"].remarks()) if "uncertainty" in result else ""
    return [("uncertainty", remarks)] * bool(remarks)


def minima_of(result: Fields) -> Rows:
    values = [shown(each["fun"], 6) for each in result.get("minima", ())]
    listed = ", ".join(values[:MOST_MINIMA] + ["..."] * (len(values) > MOST_MINIMA))
    return [("minima", f"{len(values)}, with the values {listed}")] * bool(len(values))


def calls_of(result: Fields) -> str:
    failed = result.get("nfail")
    return f"{result['nfev']:,}" + (f" ({failed:,} failed)" if failed else "")


def shown(value: Any, digits: int = 8) -> str:
    """A number, an option, or the two ends of an array, on one line."""
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if isinstance(value, np.ndarray):
        flat, half = value.ravel(), MOST_NUMBERS // 2
        if flat.size > MOST_NUMBERS:
            ends = shown(flat[:half], digits)[:-1], shown(flat[-half:], digits)[1:]
            return f"{ends[0]}, ..., {ends[1]} of shape {value.shape}"
        return f"[{', '.join(shown(each, digits) for each in value)}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else one_line(str(plain(value)))


def range_of(low: float, high: float) -> str:
    if low == high:
        return f"exactly {shown(low)}"
    if low == -math.inf:
        return "" if high == math.inf else f"at most {shown(high)}"
    return f"at least {shown(low)}" if high == math.inf else f"{shown(low)} to {shown(high)}"


def one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def rounded(error: Any) -> str:
    """To two digits."""
    return shown(error, 2) if np.ndim(error) else f"{float(f'{error:.2g}'):g}"


def with_error(value: Any, error: Any, digits: int = 8) -> str:
    if error is None or not np.any(np.greater(error, 0)):
        return shown(value, digits)
    if np.all(np.isinf(error)):
        return f"{shown(value, 6)} (undetermined)"
    return f"{shown(value, 6)} +/- {rounded(error)}"


def by_name(label: str, value: Any, errors: Any = None) -> Rows:
    """`errors` are standard, and shaped like the value."""
    if not isinstance(value, dict):
        return [] if value is None else [(label, with_error(value, errors))]
    errors = errors or {}
    rows = [(f"  {one_line(n)}", with_error(each, errors.get(n))) for n, each in value.items()]
    more = [("  ...", f"and {len(rows) - MOST_NAMES:,} more")] * (len(rows) > MOST_NAMES)
    return [(label, ""), *rows[:MOST_NAMES], *more] if rows else []


def rows_of(result: Fields) -> Rows:
    """Each label is the name of a field."""
    status = result.get("status")
    return [
        ("fun", value_of(result)),
        *gain_of(result),
        *(
            row
            for name in ("x", "y", "outputs", "broken")
            for row in by_name(name, result.get(name), errors_of(result, name))
        ),
        *remarks_of(result),
        *minima_of(result),
        ("nfev", calls_of(result)),
        ("rounds", f"{result['rounds']:,}"),
        ("status", f"{getattr(status, 'name', status)} (success: {result.get('success')})"),
        *((name, str(result[name])) for name in ("method", "seed") if name in result),
    ]


def as_text(result: Fields) -> str:
    rows = rows_of(result)
    width = 2 + max(len(label) for label, _ in rows)
    lines = textwrap.wrap(printable(result["message"]), LINE)
    for label, value in rows:
        start, indent = f"  {label:{width}}", " " * (2 + width)
        wrapped = textwrap.wrap(
            value, max(LINE, width + 40), initial_indent=start, subsequent_indent=indent
        )
        lines += wrapped or [start.rstrip()]
    return "\n".join(lines)


def as_html(result: Fields) -> str:
    def line(label: str, value: str) -> str:
        inner = label.startswith(" ")
        style = "text-align:left" + ";padding-left:2em;font-weight:normal" * inner
        return (
            f'<tr><th style="{style}">{html.escape(label.strip())}</th>'
            f'<td style="text-align:left">{html.escape(value)}</td></tr>'
        )

    lines = "".join(line(*row) for row in rows_of(result))
    message = html.escape(result["message"])
    # These classes keep a notebook from reading a name between dollar signs as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{message}</p><table>{lines}</table></div>'
    )
