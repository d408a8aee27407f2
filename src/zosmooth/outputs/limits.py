"""Limits on a call's outputs, which are to outputs what bounds are to x."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from zosmooth._types import Array, Shape
from zosmooth.domains import Box

UNNAMED = ""
"""The name under which outputs that come by position are kept."""

_EXAMPLES = 'such as [(None, 0), (1, 1)] or {"stress": (None, 250)}'


@dataclass(frozen=True, eq=False)
class Limits:
    """For each name, in order, a low and a high limit: one for all its entries, or one for each."""

    names: tuple[str, ...]
    ranges: tuple[tuple[Array, Array], ...]
    _answers: int = 0  # how many of the pairs were given as True or False

    @staticmethod
    def of(limits: Any) -> "Limits":
        if not isinstance(limits, Mapping):
            return Limits((UNNAMED,), (_by_position(limits),), _answers(limits))
        if not all(isinstance(name, str) and name for name in limits):
            raise TypeError(f"the keys of limits must be names of outputs, not {list(limits)}")
        names = tuple(sorted(limits))
        ranges = tuple(_range(limits[name], repr(name)) for name in names)
        return Limits(names, ranges, _answers([*limits.values()]))

    @property
    def equations(self) -> bool:
        return sum(int(np.sum(low == high)) for low, high in self.ranges) > self._answers

    @property
    def named(self) -> bool:
        return self.names != (UNNAMED,)

    @property
    def count(self) -> int | None:
        """How many outputs come by position, if the limits tell."""
        return None if self.named or not self.ranges[0][0].ndim else self.ranges[0][0].size

    def on(self, shapes: Mapping[str, Shape]) -> tuple[Array, Array]:
        """The low and the high limit on each number of outputs with these shapes."""
        for name in set(self.names) - set(shapes):
            close = get_close_matches(name, shapes, 1)
            raise ValueError(
                f"limits names {name!r}, but f returned no such output, only {list(shapes)}"
                + "".join(f". Did you mean {each!r}?" for each in close)
            )
        given, free = dict(zip(self.names, self.ranges, strict=True)), (-math.inf, math.inf)
        low, high = [np.empty(0)], [np.empty(0)]
        for name, shape in shapes.items():
            pair, size = np.array(given.get(name, free)).reshape(2, -1), math.prod(shape)
            if name in given and given[name][0].ndim and pair.shape[1] != size:
                of = f" for {name!r}" if name else ""
                raise ValueError(f"f returned {size} outputs{of}, but limits has {pair.shape[1]}")
            low.append(np.broadcast_to(pair[0], size))
            high.append(np.broadcast_to(pair[1], size))
        return np.concatenate(low), np.concatenate(high)


def _answers(limits: Any) -> int:
    every = limits if isinstance(limits, list | tuple | np.ndarray) else [limits]
    return sum(isinstance(each, bool | np.bool_) for each in every)


def _by_position(limits: Any) -> tuple[Array, Array]:
    if not isinstance(limits, list | tuple | np.ndarray) or _is_one_pair(limits):
        return _range(limits, "the outputs")
    pairs = [_range(each, f"output {i}") for i, each in enumerate(limits)]
    if any(low.ndim for low, _ in pairs):
        raise TypeError(f"limits must hold a (low, high) pair for each output, {_EXAMPLES}")
    low, high = np.array(pairs).reshape(-1, 2).T
    return low, high


def _is_one_pair(limits: Any) -> bool:
    """`(None, 0)` is one pair for every output, while `[True, True]` asks for two yeses."""
    return len(limits) == 2 and all(
        each is None or (isinstance(each, Real) and not isinstance(each, bool)) for each in limits
    )


def _range(given: Any, what: str) -> tuple[Array, Array]:
    if isinstance(given, bool | np.bool_):
        given = given, given
    elif isinstance(given, Box):
        given = given.lo, given.hi
    elif hasattr(given, "lb") and hasattr(given, "ub"):
        given = np.squeeze(given.lb), np.squeeze(given.ub)
    try:
        low, high = given
        low, high = np.broadcast_arrays(_side(low, -math.inf), _side(high, math.inf))
    except (TypeError, ValueError):
        raise TypeError(
            f"the limit on {what} must be a (low, high) pair, or True or False, not {given!r}. "
            f"Give limits {_EXAMPLES}"
        ) from None
    if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
        raise ValueError(f"the feasible set is empty: no value of {what} lies within {given!r}")
    return low, high


def _side(values: Any, missing: float) -> Array:
    array = np.array(values, dtype=object)
    if any(isinstance(each, str) for each in array.flat):
        raise TypeError
    return np.where(np.equal(array, np.array(None)), missing, array).astype(float)
