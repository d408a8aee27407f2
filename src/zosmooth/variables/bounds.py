"""Reading the `bounds` and `domain` that users give."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth.domains import Box, Domain, Everywhere, Projection

_SLIP = (
    "bounds takes a (low, high) pair for each variable, but these look like all the lower bounds "
    "and then all the upper ones. For that, write bounds=zo.Box(lower, upper)."
)


def as_sets(domain: Any, bounds: Any = None, x0: ArrayLike = ()) -> list[Domain]:
    """The sets described by `domain` and by `bounds`, as `minimize` accepts them."""
    return [as_domain(domain), *([] if bounds is None else [_box(bounds, x0)])]


def as_domain(domain: Any) -> Domain:
    if domain is None:
        return Everywhere()
    if isinstance(domain, Domain):
        return domain
    nearest = getattr(domain, "project", domain)
    if isinstance(domain, type) or not callable(nearest):
        raise TypeError(
            "domain must be a set such as zo.Box(lo, hi) or zo.Simplex(), or a function that "
            f"projects on your own set, not {domain!r}"
        )
    return Projection(nearest)


def _box(bounds: Any, x0: ArrayLike) -> Box:
    if isinstance(bounds, Box):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return Box(bounds.lb, bounds.ub)
    try:
        box = _from_pairs(bounds)
    except ValueError as error:
        if _holds_as_lower_and_upper(bounds, x0):
            raise ValueError(f"{error}. {_SLIP}") from None
        raise
    if _holds_as_lower_and_upper(bounds, x0) and not _holds(box, x0):  # two variables, two readings
        if (box.lo == box.hi).all():
            raise ValueError(f"these bounds would fix both variables, away from x0. {_SLIP}")
        warnings.warn(_SLIP, stacklevel=4)
    return box


def _from_pairs(bounds: Any) -> Box:
    try:
        lo, hi = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a (low, high) pair for each variable, or a scipy.optimize.Bounds, "
            f"not {bounds!r}"
        ) from None
    return Box(lo, hi)


def _holds_as_lower_and_upper(bounds: Any, x0: ArrayLike) -> bool:
    with suppress(TypeError, ValueError):
        lower, upper = bounds
        return _holds(Box(lower, upper), x0)
    return False


def _holds(box: Box, x0: ArrayLike) -> bool:
    start = np.ravel(np.asarray(x0, dtype=float))
    return bool((box.fitted(start.shape).project(start) == start).all())
