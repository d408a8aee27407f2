"""The variables' names and kinds.

A point has three forms. f sees *values*: an array, or a dict by name. Records hold *numbers*: those
values in one flat array, with a choice as its place in its list. The search moves *coordinates*:
those numbers, but with logarithms taken, and with a variable that has a step counted in steps.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from zosmooth._text import close_match
from zosmooth._types import Array, BoolArray, Shape
from zosmooth.state import LARGEST_WHOLE

UNNAMED = ""
"""The key of the one array that holds all the variables, if they have no names."""

_LONGEST_LOG = 690.0
"""A logarithmic variable with no bound stays within 1e-300 and 1e300, so positive and finite."""


@dataclass(frozen=True, eq=False)
class Space:
    """The arrays have an entry for each number, and `low` and `high` are numbers too.

    A coordinate of 0 stands for the number `origin` where there is a logarithm or a step.
    """

    shapes: dict[str, Shape]
    low: Array
    high: Array
    origin: Array
    step: Array  # 0 for a continuous variable
    log: BoolArray
    whole: BoolArray
    unordered: BoolArray
    options: dict[str, tuple[Any, ...]]
    by_ratios: tuple[str, ...] = ()  # the logarithmic variables that have steps

    @staticmethod
    def of_reals(shapes: dict[str, Shape], low: Array, high: Array) -> "Space":
        zeros, no = np.zeros(len(low)), np.zeros(len(low), dtype=bool)
        return Space(shapes, low, high, zeros, zeros, no, no, no, {})

    @staticmethod
    def unbounded(dim: int) -> "Space":
        return Space.of_reals({UNNAMED: (dim,)}, np.full(dim, -np.inf), np.full(dim, np.inf))

    @property
    def named(self) -> bool:
        return UNNAMED not in self.shapes

    @cached_property
    def labels(self) -> list[str]:
        """A name for each number."""
        if not self.named:
            return [f"x{i + 1}" for i in range(len(self.low))]
        return [
            name + (str(list(index)) if index else "")
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]

    @property
    def zeros(self) -> Array:
        """The coordinate of the number 0 for each variable in `by_ratios`, and NaN for the rest."""
        zeros = self.coordinates(np.zeros(len(self.low)))
        return np.where(np.isin(self.labels, self.by_ratios), zeros, np.nan)

    def numbers(self, coordinates: Array) -> Array:
        """Of a point or of each row. They are legal, and hit the start and the bounds exactly."""
        numbers, log, stepped = coordinates + 0.0, self.log, self.step > 0
        if log.any():
            own, level = coordinates[..., log], np.log(self.origin[log])
            ratios = np.exp(own.clip(-_LONGEST_LOG - level, _LONGEST_LOG - level).clip(None, 709))
            (low, high), inside = self.box, self.origin[log] * ratios
            sides = [own <= low[log], own >= high[log]]
            numbers[..., log] = np.select(sides, [self.low[log], self.high[log]], inside)
        if stepped.any():
            counts, tens = np.round(coordinates[..., stepped]), self._tens[stepped]
            own = self.origin[stepped] + counts * self.step[stepped]
            numbers[..., stepped] = np.where(tens > 0, np.round(own * tens) / tens.clip(1), own)
        return numbers.clip(self.low, self.high) + 0.0

    def coordinates(self, numbers: Array) -> Array:
        """Of a point or of each row. A number between two steps gets a fraction."""
        with np.errstate(all="ignore"):
            counts = (numbers - self.origin) / self.step
            counts = np.where(np.abs(counts - np.round(counts)) < 1e-6, np.round(counts), counts)
            plain = np.where(self.log, np.log(numbers / self.origin), numbers)
        return np.where(self.step > 0, counts, plain)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The bounds on the coordinates. Steps can be counted only as far as floats are exact."""
        low, high, stepped = self.coordinates(self.low), self.coordinates(self.high), self.step > 0
        first, last = np.ceil(low).clip(-LARGEST_WHOLE), np.floor(high).clip(None, LARGEST_WHOLE)
        return np.where(stepped, first, low), np.where(stepped, last, high)

    def values(self, numbers: Array) -> Any:
        """What f takes, for a point or for rows of points. It shares no memory with them."""
        values, first, rows = {}, 0, numbers.shape[:-1]
        for name, shape in self.shapes.items():
            own = numbers[..., first : first + math.prod(shape)].reshape(rows + shape).copy()
            if name in self.options:
                own = _as_array(self.options[name], bool(rows))[own.astype(int), ...]
            elif self.named and self.whole[first]:
                own = own.astype(int)
            values[name], first = own if own.ndim else own.item(), first + math.prod(shape)
        return values.get(UNNAMED, values)

    def columns(self, numbers: Array) -> list[Any]:
        """For rows of points, an array of values for each label."""
        columns = [
            column.astype(int) if whole else column
            for column, whole in zip(numbers.T, self.whole, strict=True)
        ]
        for name, options in self.options.items():
            place = self.labels.index(name)
            columns[place] = _as_array(options, True)[numbers[:, place].astype(int)]
        return columns

    def cells(self, numbers: Array) -> list[Any]:
        """For each row of points, a plain value for each label."""
        if not self.whole.any():
            return numbers.tolist()
        columns = (map(plain, column.tolist()) for column in self.columns(numbers))
        return list(zip(*columns, strict=True))

    def numbers_of(self, label: str, values: Any) -> Array:
        """The numbers for a column of values; NaN for any that is not among a choice's options."""
        if label not in self.options:
            return np.asarray(values, dtype=float)
        return _places(values, self.options[label])

    def storable(self, name: str) -> tuple[Any, ...]:
        """A choice's options as a file can hold them. Any object becomes a name for itself."""
        return tuple(map(plain, self.options[name]))

    def stored(self) -> dict[str, Any]:
        """As plain data."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | {"options": {name: self.storable(name) for name in self.options}}

    def read(self, points: Any) -> Array:
        """Rows of numbers, from one point or several in the form that f takes, or from a table."""
        if not self.named:
            return self._from_array(points)
        if not hasattr(points, "keys"):
            if not (isinstance(points, Sequence) and all(hasattr(each, "keys") for each in points)):
                raise TypeError(f"points must be dicts of {', '.join(self.shapes)}, not {points!r}")
            return np.concatenate([np.empty((0, len(self.low))), *map(self.read, points)])
        return np.column_stack([self._column(name, points) for name in self.shapes])

    def amounts(self, point: Any) -> Array:
        """What f takes, flat: a choice counts as its value, or as NaN if that is no number."""
        (numbers,) = self.read(point).copy()
        for name in self.options:
            value = point[name] if isinstance(point[name], int | float | np.number) else np.nan
            numbers[self.labels.index(name)] = value
        return numbers

    def _from_array(self, points: Any) -> Array:
        array, shape = np.asarray(points, dtype=float), self.shapes[UNNAMED]
        if shape not in (array.shape, array.shape[1:]) and array.size and shape != (1,):
            raise ValueError(f"points must have x0's shape {shape}, not {array.shape}")
        return array.reshape(-1, len(self.low))

    def _column(self, name: str, points: Mapping[str, Any]) -> Array:
        if name not in points:
            raise ValueError(f"the points have no {name!r}{close_match(name, list(points))}")
        if name not in self.options:
            return np.asarray(points[name], dtype=float).reshape(-1, math.prod(self.shapes[name]))
        given = points[name]
        several = isinstance(given, list) or bool(getattr(given, "shape", ()))
        given = list(given) if several else [given]
        if (unknown := np.isnan(numbers := self.numbers_of(name, given))).any():
            raise ValueError(f"{given[unknown.argmax()]!r} is not among the options of {name!r}")
        return numbers

    @cached_property
    def _tens(self) -> Array:
        """The power of ten that makes each step and origin whole, so that 3 * 0.1 can be 0.3."""

        def tens(*numbers: float) -> float:
            exponents = (Decimal(repr(each)).normalize().as_tuple().exponent for each in numbers)
            places = max(0, -min(map(int, exponents)))
            return 10.0**places if places <= 22 and numbers[0] * 10.0**places < 1e9 else 0.0

        return np.array(list(map(tens, self.step.tolist(), self.origin.tolist())))


def plain(option: Any) -> Any:
    if option is None or type(option) in (bool, int, float, str):
        return option
    if isinstance(option, np.generic):
        return option.item()
    if type(option) is tuple:
        return tuple(map(plain, option))
    return getattr(option, "__name__", None) or re.sub(r" at 0x\w+", "", str(option))


def _as_array(options: tuple[Any, ...], typed: bool) -> Any:
    if typed and {type(each) for each in options} in ({bool}, {int}, {float}):
        return np.array(options)
    return np.fromiter(options, dtype=object, count=len(options))


def _places(values: Any, options: tuple[Any, ...]) -> Array:
    """NaN for a value that is not among the options. A file holds each as text, spelt in any
    way."""
    exact: dict[Any, int] = {}
    spelt: dict[Any, int] = {}
    for place, option in reversed(list(enumerate(options))):
        spelt |= dict.fromkeys(_spellings(plain(option)), place)
        exact[str(plain(option))] = place

    def place_of(value: Any) -> float:
        if not isinstance(value, str | int | float) and value in options:
            return options.index(value)
        found = exact.get(str(value))
        if found is not None and (isinstance(value, str) or options[found] == value):
            return found
        return next((spelt[each] for each in _spellings(value) if each in spelt), math.nan)

    return np.array(list(map(place_of, values)), dtype=float)


def _spellings(option: Any) -> list[Any]:
    """Its text with spaces lost, and then its value: 2 may be 2.0 or 2,0, True TRUE, and None
    blank."""
    text = " ".join(str(option).split())
    if text.lower() in ("true", "false"):
        return [text, text.lower()]
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return [text, ""] if option is None else [text]
    return [text, f"{number:.12g}" if number == number else ""]
