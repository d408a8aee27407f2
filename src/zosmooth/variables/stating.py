"""Reading a dict of variables, or `integrality`, as a space and a start in it."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._text import close_match
from zosmooth._types import Array
from zosmooth.domains import Box, Domain, Everywhere
from zosmooth.domains.base import flattened
from zosmooth.variables.kinds import Choice, Integer, Real
from zosmooth.variables.space import UNNAMED, Space

_ARRAYS = "low", "high", "origin", "step", "log", "whole", "unordered"


def starting_point(name: str, x0: ArrayLike) -> Array:
    try:
        start = np.array(x0, ndmin=1)
        if start.dtype.kind not in "fiubO":
            raise TypeError
        start = start.astype(float, order="C")
    except (TypeError, ValueError):
        kinds = isinstance(x0, list | tuple) and any(isinstance(x, Real | Integer) for x in x0)
        hint = ". Variables of a kind go in a dict, by name" * kinds
        raise TypeError(
            f"{name} must be a real number or an array of them, not {x0!r}{hint}"
        ) from None
    if not start.size or not np.isfinite(start).all():
        raise ValueError(f"{name} must hold at least one number, all finite, not {x0!r}")
    return start


def by_name(x0: Mapping[str, Any]) -> tuple[Space, Array]:
    """The space of a dict of variables, and the coordinates of its start."""
    if not x0 or not all(isinstance(name, str) and name for name in x0):
        raise ValueError(f"a dict x0 needs at least one variable, each with a name, not {x0!r}")
    parts, starts = zip(*(_variable(name, given) for name, given in x0.items()), strict=True)
    space = Space(
        shapes={name: shape for part in parts for name, shape in part.shapes.items()},
        options={name: options for part in parts for name, options in part.options.items()},
        by_ratios=tuple(name for part in parts for name in part.by_ratios),
        **{key: np.concatenate([getattr(part, key) for part in parts]) for key in _ARRAYS},
    )
    return space, _legal(space, np.concatenate(starts))


def with_integers(x0: ArrayLike, domain: Domain, integrality: ArrayLike) -> tuple[Space, Array]:
    """The same for an array, some of whose entries are whole."""
    start = starting_point("x0", x0)
    whole = flattened("integrality", integrality, start.shape)
    if not np.isin(whole, (0, 1)).all():
        raise ValueError(f"integrality must hold 1 for an integer and 0 for a real, not {whole}")
    if not isinstance(domain, Box | Everywhere):
        raise ValueError("integers go with bounds and constraints, not with another domain")
    box = (domain if isinstance(domain, Box) else Box()).fitted(start.shape)
    low = np.where(whole, np.ceil(box.lo), box.lo)
    high = np.where(whole, np.floor(box.hi), box.hi)
    if (empty := low > high).any():
        raise ValueError(f"no whole number lies within the bounds of x[{empty.argmax()}]")
    space = Space.of_reals({UNNAMED: start.shape}, low, high)
    space = replace(space, step=whole + 0.0, whole=whole > 0)
    return space, _legal(space, start.ravel()).reshape(start.shape)


def scale_by_name(scale: Any, space: Space) -> Array:
    """A size for each coordinate, with NaN for those that `scale` leaves out."""
    if not isinstance(scale, Mapping):
        raise TypeError(f"the variables have names, so scale must be a dict, not {scale!r}")
    for name in scale.keys() - space.shapes.keys():
        raise ValueError(f"scale names no variable {name!r}{close_match(name, space.shapes)}")
    parts = (np.broadcast_to(scale.get(name, np.nan), own) for name, own in space.shapes.items())
    sizes = np.concatenate([np.ravel(part) for part in parts]).astype(float)
    if not (np.isnan(sizes) | (np.isfinite(sizes) & (sizes > 0))).all():
        raise ValueError(f"scale must be finite and positive, not {scale!r}")
    return np.abs(sizes / np.select([space.log, space.step > 0], [space.origin, space.step], 1.0))


def _variable(name: str, given: Any) -> tuple[Space, Array]:
    if isinstance(given, Choice):
        space, start = _variable(
            name, Integer(given.options.index(given.start), 0, len(given.options) - 1)
        )
        unordered = np.array([not given.ordered])
        return replace(space, unordered=unordered, options={name: given.options}), start
    if not isinstance(given, Real | Integer):
        if isinstance(given, bool | str | tuple):
            raise TypeError(
                f"the variable {name!r} is {given!r}. Give a number, zo.Real(start, low, high), "
                "zo.Integer(start, low, high) or zo.Choice([...])"
            )
        start = starting_point(f"the variable {name!r}", given).ravel()
        unbounded = np.full(len(start), math.inf)
        return Space.of_reals({name: np.shape(given)}, -unbounded, unbounded), start

    step, log = given.step or 0.0, given.log
    low = -math.inf if given.low is None else given.low
    if log and low <= 0:
        low = step
    high = math.inf if given.high is None else given.high
    space = Space.of_reals({name: ()}, np.array([low], float), np.array([high], float))
    origin = low if step and low > -math.inf and low % step else 0.0
    return replace(
        space,
        origin=np.array([given.start if log and not step else origin], float),
        step=np.array([step], float),
        log=np.array([bool(log) and not step]),
        whole=np.array([isinstance(given, Integer)]),
        by_ratios=(name,) * bool(log and step),
    ), np.array([given.start], float)


def _legal(space: Space, start: Array) -> Array:
    coordinates = space.coordinates(start)
    legal = np.where(space.step > 0, np.round(coordinates), coordinates).clip(*space.box)
    if len(moved := np.flatnonzero(legal != coordinates)):
        name = space.labels[moved[0]] if space.named else f"x0[{moved[0]}]"
        warnings.warn(
            f"{name} cannot be {start[moved[0]]:g}, so it starts at the nearest legal value, "
            f"{space.numbers(legal)[moved[0]]:g}.",
            stacklevel=5,
        )
    return legal
