"""Containers that NumPy turns into record arrays, so that `np.savez(**result)` needs no pickle."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def record_array(columns: Mapping[str, Any], count: int) -> NDArray[np.void]:
    """`count` records from a column for each name. Objects that are not numbers become text."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    arrays = {name: a.astype(str) if a.dtype.hasobject else a for name, a in arrays.items()}
    records = np.empty(count, [(name, a.dtype, a.shape[1:]) for name, a in arrays.items()])
    for name, array in arrays.items():
        records[name] = array
    return records


def _as_records(rows: Sequence[Mapping[str, Any]]) -> NDArray[np.void]:
    names = rows[0] if rows else ()
    return record_array(
        {name: [np.asarray(row[name]) for row in rows] for name in names}, len(rows)
    )


class Named(dict[str, Any]):
    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.void]:
        return _as_records([self]).reshape(())


class Listed(list[dict[str, Any]]):
    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.void]:
        return _as_records(self)


class Pair(tuple[Any, ...]):
    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        if np.shape(self[0]) == np.shape(self[1]):
            return np.array(list(self), dtype)
        return np.asarray(Named(zip("xy", self, strict=True)))
