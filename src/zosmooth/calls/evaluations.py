"""The calls of a run, as a table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from zosmooth._extras import require
from zosmooth._records import record_array
from zosmooth._text import distinct
from zosmooth._types import Array
from zosmooth.objectives.reader import Layout
from zosmooth.outputs.limits import UNNAMED
from zosmooth.variables.space import Space

ROUND, PLACE, SEED, NODE, CAUSE, VALUE, POINT = range(7)
"""The columns of the table. The point's numbers are followed by any terms and outputs."""


@dataclass(frozen=True, eq=False, repr=False)
class Evaluations(Sequence[dict[str, Any]]):
    """A dict for each call, in the order asked, so that `pandas.DataFrame` takes the whole.

    The keys are the variables' names, or x1, x2 and so on; `value`, which is NaN for a failed
    call; any terms and outputs; `round`; and where there are any, `failure`, `seed` and `node`.
    """

    table: Array
    causes: tuple[str, ...]
    space: Space
    sizes: Array
    """A typical change in each coordinate; 0 where none is known."""
    layout: Layout | None
    limits: Array
    """The low and the high limit on each number of the outputs."""

    @property
    def points(self) -> Any:
        """Stacked as a vectorised f gets them."""
        return self.space.values(self.numbers)

    @property
    def values(self) -> Array:
        """f at each point, or the loss of its terms. A composite's known term is left out."""
        return self._ordered[:, VALUE].copy()

    @property
    def terms(self) -> Array | None:
        """With a loss, those of each point."""
        shape = self.layout.terms if self.layout else ()
        return self.others[:, : math.prod(shape)].reshape(-1, *shape).copy() if shape else None

    @property
    def outputs(self) -> Any:
        """With limits, those of each point: an array, or a dict of arrays."""
        if not (self.layout and self.layout.outputs):
            return None
        shapes = self.layout.outputs
        parts = np.hsplit(self.limited.copy(), np.cumsum(list(map(math.prod, shapes.values()))))
        named = {
            name: part.reshape(len(part), *shape)
            for (name, shape), part in zip(shapes.items(), parts, strict=False)
        }
        return named.get(UNNAMED, named)

    def to_frame(self) -> Any:
        """A pandas DataFrame, with a row for each call."""
        return require("pandas", "data").DataFrame(self.columns)

    def tolist(self) -> list[dict[str, Any]]:
        """As an array has it, so that `json.dumps(result, default=lambda a: a.tolist())` works."""
        return list(self)

    @property
    def numbers(self) -> Array:
        return self._ordered[:, POINT : POINT + len(self.sizes)]

    @property
    def others(self) -> Array:
        return self._ordered[:, POINT + len(self.sizes) :]

    @property
    def limited(self) -> Array:
        return self.others[:, self.others.shape[1] - self.limits.shape[1] :]

    @cached_property
    def columns(self) -> dict[str, Any]:
        table, outputs = self._ordered, self.layout.columns() if self.layout else []
        own: dict[str, Any] = {"round": table[:, ROUND].astype(int)}
        if self.causes:
            own["failure"] = np.array(["", *self.causes], object)[table[:, CAUSE].astype(int)]
        for name, column in ("seed", table[:, SEED]), ("node", table[:, NODE]):
            if not (missing := np.isnan(column)).all():
                own[name] = column if missing.any() else column.astype(int)
        names = distinct([*self.space.labels, "value", *outputs, *own])
        columns = [*self.space.columns(self.numbers), table[:, VALUE], *self.others.T]
        return dict(zip(names, [*columns, *own.values()], strict=True))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return record_array(self.columns, len(self))

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> "Evaluations": ...
    def __getitem__(self, index: int | slice) -> "dict[str, Any] | Evaluations":
        if isinstance(index, slice):
            return replace(self, table=self._ordered[index])
        if isinstance(index, str):
            raise TypeError(f"evaluations has rows: for a column, use .to_frame()[{index!r}]")
        return {name: column.item(index) for name, column in self.columns.items()}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return (dict(zip(self.columns, row, strict=True)) for row in rows)

    def __repr__(self) -> str:
        return f"<{len(self):,} evaluations>"

    def stored(self) -> dict[str, Any]:
        """As plain data."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | {"space": self.space.stored(), "layout": self.layout and tuple(self.layout)}

    @staticmethod
    def restored(data: dict[str, Any]) -> "Evaluations":
        space, layout = Space(**data["space"]), data["layout"] and Layout(*data["layout"])
        others = layout.width - (not layout.terms) if layout else 0
        dim = sum(map(math.prod, space.shapes.values()))
        if data["table"].shape[1:] != (POINT + dim + others,) or space.low.shape != (dim,):
            raise ValueError("its record of the calls is damaged")
        return replace(Evaluations(**data), space=space, layout=layout)

    @cached_property
    def _ordered(self) -> Array:
        """Calls are entered as they end, in an order that differs from run to run."""
        return self.table[np.lexsort((self.table[:, PLACE], self.table[:, ROUND]))]
