"""The change of variables between the user's points and a scheme's flat, free, scaled vector."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array, IntArray
from zosmooth.domains import Box, Domain, Everywhere, Product, Projection
from zosmooth.domains.base import flattened
from zosmooth.domains.box import without_fixed


@dataclass(frozen=True)
class Variables:
    """The user's flat point is `template`, with `scale * z` written at the places `free`.

    The scales are powers of two, so the change is exact: x0 and the bounds survive it unrounded.
    """

    shapes: tuple[tuple[int, ...], ...]
    template: Array
    free: IntArray
    scale: Array | None
    domain: Domain
    """Where z lies."""

    @property
    def start(self) -> Array:
        """The z of x0."""
        return self.template[self.free] / (1.0 if self.scale is None else self.scale)

    @property
    def maximised(self) -> int:
        """How many entries of z, the last ones, lie beyond the first block."""
        return int(np.count_nonzero(self.free >= math.prod(self.shapes[0])))

    def to_user(self, z: Array) -> Array:
        """The flat point for z, or for each row of z. It may share z's memory."""
        if self.scale is not None:
            z = z * self.scale
        if len(self.free) == len(self.template):
            return z
        points = np.tile(self.template, (*z.shape[:-1], 1))
        points[..., self.free] = z
        return points

    @staticmethod
    def of(
        x0: ArrayLike, domain: Domain, scale: ArrayLike | None, *, automatic: bool, name: str = "x0"
    ) -> "Variables":
        """One block of variables. If `automatic`, a box supplies missing scales."""
        start = _starting_point(name, x0)
        domain = domain.fitted(start.shape)
        template = domain.project(start.reshape(-1))
        if np.abs(template - start.reshape(-1)).max() > 1e-12 * np.abs(template).max():
            warnings.warn(f"{name} lies outside the domain and was projected on it.", stacklevel=4)
        domain, free = without_fixed(domain, start.size)
        if scale is not None:
            sizes = flattened("scale", scale, start.shape)[free]
            if not (np.isfinite(sizes) & (sizes > 0)).all():
                raise ValueError(f"scale must be finite and positive, not {scale!r}")
            if not isinstance(domain, Box | Everywhere):
                raise ValueError("scale goes with bounds, a Box or no constraint, not another set")
        elif automatic and isinstance(domain, Box):
            widths = domain.hi - domain.lo
            sizes = np.where(widths < _OPEN, widths, np.maximum(np.abs(template[free]), 1.0))
        else:
            return Variables((start.shape,), template, free, None, domain)
        sizes = np.exp2(np.round(np.log2(sizes)))
        if isinstance(domain, Box):
            domain = Box(domain.lo / sizes, domain.hi / sizes)
        return Variables((start.shape,), template, free, sizes, domain)

    @staticmethod
    def of_players(
        x0: ArrayLike, y0: ArrayLike, x_domain: Any, y_domain: Any, scale: Any, *, automatic: bool
    ) -> "Variables":
        """Those of x followed by y. `scale` is None, or a pair with one for each."""
        if scale is not None and not (isinstance(scale, tuple | list) and len(scale) == 2):
            raise ValueError(f"scale must be a pair, for x and for y, not {scale!r}")
        x_scale, y_scale = scale or (None, None)
        x = Variables.of(x0, as_domain(x_domain), x_scale, automatic=automatic)
        y = Variables.of(y0, as_domain(y_domain), y_scale, automatic=automatic, name="y0")
        scales = [np.ones(len(c.free)) if c.scale is None else c.scale for c in (x, y)]
        moving = [each for each in (x, y) if len(each.free)] or [x]
        return Variables(
            x.shapes + y.shapes,
            np.concatenate([x.template, y.template]),
            np.concatenate([x.free, y.free + len(x.template)]),
            None if x.scale is None and y.scale is None else np.concatenate(scales),
            Product(tuple(c.domain for c in moving), tuple(len(c.free) for c in moving)),
        )


_OPEN = 1e15
"""A box this wide was meant as no limit, and says nothing of a variable's scale."""


def as_domain(domain: Any, bounds: Any = None) -> Domain:
    """The set described by `domain` or by `bounds`, as `minimize` accepts them."""
    if bounds is not None:
        if domain is not None:
            raise ValueError("give bounds or a domain, not both")
        return _box(bounds)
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


def _box(bounds: Any) -> Box:
    if isinstance(bounds, Box):
        return bounds
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return Box(bounds.lb, bounds.ub)
    try:
        lo, hi = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a (low, high) pair for each variable, or a scipy.optimize.Bounds, "
            f"not {bounds!r}"
        ) from None
    return Box(lo, hi)


def _starting_point(name: str, x0: ArrayLike) -> Array:
    try:
        start = np.array(x0, ndmin=1)
        if start.dtype.kind not in "fiubO":
            raise TypeError
        start = start.astype(float, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a real number or an array of them, not {x0!r}") from None
    if not start.size or not np.isfinite(start).all():
        raise ValueError(f"{name} must hold at least one number, all finite, not {x0!r}")
    return start
