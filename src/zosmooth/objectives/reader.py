"""Making a row of numbers of what f returned."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array, Shape
from zosmooth.objectives.values import as_numbers, as_value, as_values, described
from zosmooth.outputs.limits import UNNAMED, Limits
from zosmooth.outputs.losses import Loss
from zosmooth.outputs.objectives import Objectives


class Layout(NamedTuple):
    """The shapes of what one call returns: its terms, () for a value, and its outputs by name."""

    terms: Shape
    outputs: dict[str, Shape]
    names: tuple[str, ...] = ()
    """Of the terms, if they are several objectives."""

    @property
    def width(self) -> int:
        return sum(map(math.prod, [self.terms, *self.outputs.values()]))

    def labels(self) -> list[str]:
        """A name for each number of the outputs."""
        return [
            (name or "outputs") + (str(list(index)) if index else "")
            for name, shape in self.outputs.items()
            for index in np.ndindex(shape)
        ]

    def columns(self) -> list[str]:
        """A name for each number of a row but its value."""
        terms = self.names or [f"terms[{i}]" for i in range(math.prod(self.terms)) if self.terms]
        return [*terms, *self.labels()]

    def parts(self, row: Array) -> tuple[Array, dict[str, Any]]:
        """The terms and the outputs in a row, in their own shapes."""
        shapes = [self.terms, *self.outputs.values()]
        pieces = np.split(row, np.cumsum([math.prod(shape) for shape in shapes]))
        terms, *outputs = (each.reshape(shape) for each, shape in zip(pieces, shapes, strict=False))
        plain = (each if each.ndim else float(each) for each in outputs)
        return terms, dict(zip(self.outputs, plain, strict=True))


class Reader:
    """Reads a value or terms, and with limits also outputs. The first good call sets the layout.

    A row holds the value times `sign`, so that lower is always better.
    """

    def __init__(
        self, loss: Loss | None = None, limits: Limits | None = None, maximize: bool = False
    ) -> None:
        if maximize and loss:
            raise ValueError(
                "a loss can only be minimised. To raise the least of some terms, minimise the "
                '"max" of their negatives'
            )
        self.loss, self.limits, self.sign = loss, limits, -1.0 if maximize else 1.0
        self.layout = None if loss or limits else Layout((), {})
        self.gaps: set[int] | None = None  # the terms that were NaN in all calls, until one is good

    def fresh(self) -> "Reader":
        """One that has seen no call."""
        return Reader(self.loss, self.limits, self.sign < 0)

    def failed(self, count: int) -> Array:
        """The rows of calls that gave nothing."""
        return np.full((count, self.layout.width if self.layout else 1), math.nan)

    def values(self, rows: Array) -> Array:
        """What f returned as its value, or the loss of its terms."""
        if not (self.loss and self.layout):
            return self.sign * rows[:, 0] + 0.0
        with np.errstate(all="ignore"):
            return self.loss(rows[:, : math.prod(self.layout.terms)])

    def others(self, rows: Array) -> Array:
        """The numbers that `Layout.columns` names."""
        return rows if self.layout and self.layout.terms else rows[:, 1:]

    def stacked(self, parts: list[Array]) -> Array:
        """These rows as one array, though some may have failed before the layout was known."""
        empty = self.failed(0)
        fitting = (p if p.shape[1:] == empty.shape[1:] else self.failed(len(p)) for p in parts)
        return np.concatenate([empty, *fitting])

    def one(self, returned: Any) -> Array:
        """An array with the one row of a call at one point."""
        if not (self.loss or self.limits):
            return np.array([[self.sign * as_value(returned)]])
        return self.failed(1) if _is_failure(returned) else self._rows(returned, ())

    def many(self, returned: Any, points: Shape) -> Array:
        """The rows of a vectorised call at points of this shape."""
        if not (self.loss or self.limits):
            return self.sign * as_values(returned, points)[:, None]
        return self.failed(points[0]) if _is_failure(returned) else self._rows(returned, points[:1])

    def told(self, given: Any, points: Shape) -> Array:
        """The rows from a list of what f returned at each point, or from a vectorised call."""
        if not (self.loss or self.limits) or not isinstance(given, list):
            return self.many(given, points)
        if len(given) != points[0]:
            raise ValueError(f"expected a result for each of {points[0]} points, not {len(given)}")
        before = self.layout
        try:
            return self.stacked([self.one(each) for each in given])
        except (TypeError, ValueError):
            self.layout = before  # the user may put any of them right, and tell again
            raise

    def _rows(self, returned: Any, leading: Shape) -> Array:
        first, outputs = self._split(returned)
        names = self.layout.names if self.layout else ()
        if isinstance(self.loss, Objectives):
            first, names = self.loss.in_order(first, names)
            first = np.reshape(first, (1, -1)) if leading == (1,) else first
        terms = _numbers(first, leading, "its terms" if self.loss else "its value")
        if isinstance(self.loss, Objectives):
            terms = terms.reshape(*leading, -1)
            names = self.loss.checked(terms.shape[-1], names) if np.isfinite(terms).any() else names
        elif self.loss:
            terms = self._unmasked(terms, first, leading)
        else:
            if terms.size != math.prod(leading):
                raise TypeError(
                    f"f's value must be one number, not {described(first)}. For terms, give a loss"
                )
            terms = self.sign * terms.reshape(leading)
        named = {
            name: _numbers(each, leading, f"the output {name!r}" if name else "its outputs")
            for name, each in outputs.items()
        }
        count, shapes = math.prod(leading), {n: a.shape[len(leading) :] for n, a in named.items()}
        layout = Layout(terms.shape[len(leading) :], shapes, names)
        order = (self.layout if layout == self.layout else layout).outputs
        parts = [terms, *(named[name] for name in order)]
        rows = np.concatenate([part.reshape(count, -1) for part in parts if part.size], axis=1)
        if not np.isfinite(rows).all(axis=1).any():  # its other numbers are kept, if they fit
            return rows if layout == self.layout else self.failed(count)
        self._adopt(layout)
        return rows

    def _unmasked(self, terms: Array, given: Any, leading: Shape) -> Array:
        """Masked terms are left out. But a call that masks more than the first did has failed."""
        flat, known = terms.reshape(math.prod(leading), -1), self.layout
        mask = (
            np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else np.zeros(terms.shape, bool)
        )
        kept = ~mask.reshape(flat.shape).all(axis=0)
        if not kept.all() and kept.sum() >= (math.prod(known.terms) if known else 1):
            return flat[:, kept].reshape(*leading, -1)
        if not (known or np.isnan(flat).all()):
            gaps = set(np.flatnonzero(np.isnan(flat).all(axis=0)).tolist())
            self.gaps = gaps if self.gaps is None else gaps & self.gaps
        return terms

    def _split(self, returned: Any) -> tuple[Any, Mapping[str, Any]]:
        if not self.limits:
            return returned, {}
        first = "terms" if self.loss else "value"
        first = "objectives" if isinstance(self.loss, Objectives) else first
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise TypeError(
                f"with limits, f must return a pair ({first}, outputs), not {described(returned)}"
            )
        outputs = returned[1]
        if self.limits.named and not hasattr(outputs, "items"):
            raise TypeError(
                f"limits has names, so f must return ({first}, a dict of outputs), not "
                f"{described(outputs)} for its outputs"
            )
        if not self.limits.named and isinstance(outputs, Mapping):
            raise TypeError(f"f names its outputs, so limits must be a dict of {list(outputs)}")
        if not self.limits.named:
            return returned[0], {UNNAMED: outputs}
        return returned[0], {str(name): each for name, each in outputs.items()}

    def _adopt(self, layout: Layout) -> None:
        old = self.layout
        if old is None:
            if self.limits:
                self.limits.on(layout.outputs)
            self.layout = layout
        elif layout.outputs.keys() != old.outputs.keys():
            raise ValueError(
                f"the names of f's outputs changed: it returned {sorted(layout.outputs)}, after "
                f"{sorted(old.outputs)} at its first call"
            )
        elif layout != old:
            now, then = ({"terms": each.terms} | each.outputs for each in (layout, old))
            name = next((name for name in now if now[name] != then[name]), "terms")
            raise ValueError(
                f"the length of f's {name or 'outputs'} changed: their shape is {now[name]}, after "
                f"{then[name]} at its first call. Return NaN for a call that fails"
            )


def _is_failure(returned: Any) -> bool:
    """A lone NaN or infinity stands for a whole row."""
    return isinstance(returned, float | np.floating) and not math.isfinite(returned)


def _numbers(part: Any, leading: Shape, what: str) -> Array:
    array = as_numbers(part)
    if array is None or (what == "its terms" and not array.size):
        raise TypeError(f"f must return real numbers for {what}, not {described(part)}")
    if array.shape[: len(leading)] != leading:
        raise ValueError(
            f"a vectorised f must return a row of {what} for each of its {leading[0]} points, but "
            f"the shape is {array.shape}"
        )
    return array
