"""Reading what f returned."""

import reprlib
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from zosmooth._types import Array


def as_value(returned: Any) -> float:
    """One real number, from a Python or NumPy number or an array or tensor of size 1."""
    if isinstance(returned, float):
        return returned
    array = _real_array(returned)
    if array is None or array.size != 1:
        raise TypeError(
            f"f must return one real number (NaN if it failed), not {described(returned)}. "
            "For several, give loss= or limits="
        )
    return float(array.item())


def as_values(returned: Any, points: tuple[int, ...]) -> Array:
    """One real number for each row of an array of shape `points`."""
    array = _real_array(returned)
    if array is None:
        raise TypeError(
            f"expected a real number for each point (NaN if it failed), not {described(returned)}"
        )
    if array.shape not in (points[:1], (points[0], 1)):
        raise ValueError(
            f"expected values of shape {points[:1]}, one for each row of the points of shape "
            f"{points}, but got shape {array.shape}"
        )
    return array.reshape(-1)


def as_numbers(returned: Any) -> Array | None:
    """An array of any shape, from nested lists, arrays or tensors; None if they are not numbers."""
    if not isinstance(returned, list | tuple):
        return _real_array(returned)
    with suppress(TypeError, ValueError, RuntimeError):
        if (array := np.array(returned)).dtype.kind in "fiub":
            return array.astype(float)
    parts = [as_numbers(each) for each in returned]
    if any(part is None for part in parts):
        return None
    return np.concatenate([np.ravel(part) for part in parts if part is not None])


def _real_array(returned: Any) -> Array | None:
    if hasattr(returned, "detach"):  # a tensor, which may carry a graph or live on a device
        returned = returned.tolist()
    if isinstance(returned, np.ma.MaskedArray) and returned.dtype.kind in "fiub":
        return np.ma.filled(returned.astype(float), np.nan)  # what a mask hides is no value
    try:
        if isinstance(returned, list | tuple):
            return np.array([as_value(each) for each in returned])
        array = np.asarray(returned)
        if array.dtype.kind == "O" and all(isinstance(each, Number) for each in array.flat):
            return array.astype(float)  # fractions, decimals, very large integers
    except (TypeError, ValueError):
        return None
    return array.astype(float) if array.dtype.kind in "fiub" else None


def described(returned: Any) -> str:
    if hasattr(returned, "shape") and returned.shape:
        return f"an array of {returned.dtype} with shape {tuple(returned.shape)}"
    return f"the {type(returned).__name__} {reprlib.repr(returned)}"
