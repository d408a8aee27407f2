"""Checks of the numbers that users pass in."""

import math
from collections.abc import Collection
from numbers import Integral, Real


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float if it is finite and positive."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        wanted = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {wanted}, not {value!r}")
    return number


def finite(name: str, value: object) -> float:
    """Return `value` as a float if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def whole(name: str, value: object, *, least: int = 1) -> int:
    """Return `value` as an int if it is a whole number, such as 5 or 1e6, of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= float(value) < math.inf or not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value) if isinstance(value, Integral) else int(float(value))


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
