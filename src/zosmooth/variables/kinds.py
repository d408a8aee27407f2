"""Variables as people state them: real, whole, or one of a list."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any

from zosmooth._checks import finite, positive
from zosmooth.state import LARGEST_WHOLE


@dataclass(frozen=True)
class Real:
    """A real variable, as a value of a dict `x0`.

    >>> Real(1e3, 100, 1e6, log=True).high
    1000000.0

    Attributes:
        start: its first value.
        low, high: its bounds, if it has any. Equal ones fix it.
        log: search by ratios, for a positive variable that may change by orders of magnitude.
        step: allow only `low` plus multiples of this, or multiples of it if there is no `low`.
    """

    start: float
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _checked_range(self.start, self.low, self.high, log=self.log)
        if self.step is not None:
            positive("step", self.step)


@dataclass(frozen=True)
class Integer:
    """A whole number, as a value of a dict `x0`. f gets an int from `low` to `high`, inclusive.

    A `step` allows only `low` plus multiples of it, or multiples of it if there is no `low`.
    `log` is for a positive number whose ratios matter, such as a count of trees from 1 to 1,000.
    """

    start: int
    low: int | None = None
    high: int | None = None
    _: KW_ONLY
    step: int = 1
    log: bool = False

    def __post_init__(self) -> None:
        _checked_range(self.start, self.low, self.high, log=self.log)
        positive("step", self.step)
        for name, value in vars(self).items():
            if value is not None and math.isfinite(value):
                if value != round(value):
                    raise ValueError(f"{name} must be a whole number, not {value!r}")
                if name == "start" and abs(value) > LARGEST_WHOLE:
                    raise ValueError(f"start must be at most 2**53 in size, not {value!r}")


@dataclass(frozen=True, init=False)
class Choice:
    """One of a list, as a value of a dict `x0`. f gets the entry itself.

    >>> Choice(["tin", "zinc"]).start, Choice([10, 22, 47]).start
    ('tin', 22)

    Args:
        options: labels of any kind, or numbers such as the E24 resistor values.
        start: the first value; by default the first label, or the middle one if they are ordered.
        ordered: whether neighbours in the list are alike. Numbers are by default, and are sorted.
    """

    options: tuple[Any, ...]
    start: Any
    ordered: bool

    def __init__(
        self, options: Iterable[Any], start: Any = None, *, ordered: bool | None = None
    ) -> None:
        if isinstance(options, str | Set | Mapping) or not isinstance(options, Iterable):
            raise TypeError(f"the options must be a list, not {options!r}")
        given = options.tolist() if hasattr(options, "tolist") else list(options)
        if not given:
            raise ValueError("a choice needs at least one option")
        if any(getattr(each, "ndim", 0) for each in given):
            raise TypeError("an option cannot be an array. Use tuples, or keys of a dict of them")
        if ordered is None and (ordered := all(map(_is_number, given))):
            given = sorted(given, key=lambda each: finite("an option", each))
        seen: set[Any] = set()
        for place, option in enumerate(given):
            try:
                repeated = option in seen
                seen.add(option)
            except TypeError:  # it has no hash
                repeated = given.index(option) < place
            if repeated:
                raise ValueError(f"the option {option!r} is listed twice")
        if start is not None and start not in given:
            raise ValueError(f"start = {start!r} is not among the options")
        place = (len(given) - 1) // 2 * bool(ordered) if start is None else given.index(start)
        vars(self).update(options=tuple(given), start=given[place], ordered=ordered)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _checked_range(start: float, low: float | None, high: float | None, *, log: bool) -> None:
    finite("start", start)
    low = -math.inf if low in (None, -math.inf) else finite("low", low)
    high = math.inf if high in (None, math.inf) else finite("high", high)
    if low > high:
        raise ValueError(f"low = {low:g} is above high = {high:g}")
    if not low <= start <= high:
        raise ValueError(
            f"start = {start:g} lies outside its bounds, {low:g} to {high:g}. The order is start, "
            "low, high"
        )
    if log and (start <= 0 or -math.inf < low < 0):
        raise ValueError(
            f"a logarithmic variable must be positive, but start = {start:g} and low = {low:g}"
        )
