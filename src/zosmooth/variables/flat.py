"""The change of variables between the user's points and a scheme's flat, free, scaled vector."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.domains import Box, Domain, Everywhere, Product
from zosmooth.domains.base import flattened
from zosmooth.domains.box import without_fixed
from zosmooth.domains.intersection import intersection
from zosmooth.domains.lattice import Lattice
from zosmooth.domains.polytope import Polytope
from zosmooth.domains.product import split
from zosmooth.state import HUGE_POINT
from zosmooth.variables.bounds import as_domain
from zosmooth.variables.sizes import (
    HORIZON,
    own_sizes,
    units,
    units_of_release_0_1,
    without_residues,
)
from zosmooth.variables.space import UNNAMED, Space
from zosmooth.variables.stating import scale_by_name, starting_point

VECTORS = 30
"""A default holds at least so many copies of a long x at once."""

SAME = 1e-6
"""Numbers that agree to this share are the same, since many files keep only so many digits."""


@dataclass(frozen=True)
class Variables:
    """The user's flat point is `template`, with `scale * z` written at the places `free`.

    The scales are powers of two, so the change is exact: x0 and the bounds survive it unrounded.
    If there is a `space`, that point holds its coordinates.
    """

    shapes: tuple[tuple[int, ...], ...]
    template: Array
    free: IntArray
    scale: Array | None
    domain: Domain
    """Where z lies."""
    sizes: Array
    """Along each axis of the domain, in z; 0 where nothing tells."""
    earlier: tuple["Variables", ...] = ()
    """The same variables as releases 0.2 and 0.1 scaled them, for their checkpoints."""
    space: Space | None = None
    """If the variables have names, or some are discrete."""

    @property
    def start(self) -> Array:
        """The z of x0."""
        return self._scaled(self.template)

    @property
    def horizon(self) -> Array:
        """How far along each axis it is worth looking for any change in f."""
        one = 1.0 if self.scale is None or len(self.scale) > len(self.sizes) else 1 / self.scale
        return HORIZON * np.maximum(self.sizes, one)

    @property
    def maximised(self) -> int:
        """How many entries of z, the last ones, lie beyond the first block."""
        return int(np.count_nonzero(self.free >= math.prod(self.shapes[0])))

    @property
    def lattice(self) -> Lattice | None:
        """In z, if any free variable is discrete."""
        if self.space is None or not self.space.step[self.free].any():
            return None
        cells, zeros = self._scaled(np.sign(self.space.step)), self._scaled(self.space.zeros)
        return Lattice(cells, self.space.unordered[self.free], zeros)

    @cached_property
    def described(self) -> Space:
        """The space, or for plain arrays one that has their bounds."""
        if self.space:
            return self.space
        low, high = self.template.copy(), self.template.copy()
        own = self.domain.box if isinstance(self.domain, Polytope) else self.domain
        sides, scale = own.bounds() or (-np.inf, np.inf), 1.0 if self.scale is None else self.scale
        low[self.free], high[self.free] = sides[0] * scale, sides[1] * scale
        shapes = dict(zip("xy", self.shapes, strict=False))
        return Space.of_reals(shapes if len(shapes) > 1 else {UNNAMED: self.shapes[0]}, low, high)

    @cached_property
    def typical_changes(self) -> Array:
        """In each of the user's coordinates; 0 for one that is fixed, or where nothing tells."""
        changes = np.zeros(len(self.template))
        if len(self.sizes) == len(self.free):
            changes[self.free] = self.sizes * (1.0 if self.scale is None else self.scale)
        return changes

    def arguments(self, points: Array) -> list[Any]:
        """What f takes, (x,) or (x, y), for a flat point of the user's or for rows of them."""
        return unpack(points, self.shapes, self.space)

    def from_user(self, point: Array) -> Array:
        return self._scaled(self.space.coordinates(point) if self.space else point)

    def nearest_legal(self, points: Array) -> tuple[Array, BoolArray]:
        """For each of the user's points the nearest legal z, and whether that is the point."""
        with np.errstate(all="ignore"):
            z = self.from_user(points)
        z = np.where(np.isfinite(z), z, self.start)
        z = self.lattice.snapped(z) if self.lattice else z
        z = self.domain.project(z) if len(z) else z
        same = np.isclose(self.to_user(z), points, rtol=SAME, atol=0)
        return z, np.asarray(same.all(axis=1))

    def _scaled(self, point: Array) -> Array:
        return point[..., self.free] / (1.0 if self.scale is None else self.scale)

    def to_user(self, z: Array) -> Array:
        """The flat point for z, or for each row of z. It may share z's memory."""
        if self.scale is not None:
            z = z * self.scale
        points = z
        if len(self.free) < len(self.template):
            points = np.tile(self.template, (*z.shape[:-1], 1))
            points[..., self.free] = z
        return self.space.numbers(points) if self.space else points

    @staticmethod
    def of(
        x0: ArrayLike,
        sets: list[Domain],
        scale: ArrayLike | None,
        *,
        automatic: bool,
        name: str = "x0",
    ) -> "Variables":
        """One block of variables, within these sets. If `automatic`, they and x0 give a scale."""
        start = starting_point(name, x0)
        if automatic:
            _check_room(start.size)
        domain = intersection(sets, start.shape)
        template = domain.project(start.reshape(-1))
        if np.abs(template - start.reshape(-1)).max() > 1e-12 * np.abs(template).max():
            warnings.warn(f"{name} lies outside the domain and was projected on it.", stacklevel=4)
        domain, free = without_fixed(domain, start.size)
        x, scalable = template[free], isinstance(domain, Box | Everywhere | Polytope)
        meant = without_residues(x, domain)
        plain = Variables((start.shape,), template, free, None, domain, own_sizes(meant, domain))
        if scale is not None:
            sizes = flattened("scale", scale, start.shape)[free]
            if not (np.isfinite(sizes) & (sizes > 0)).all():
                raise ValueError(f"scale must be finite and positive, not {scale!r}")
            if not scalable:
                raise ValueError("scale goes with bounds and linear constraints, not another set")
            return replace(plain, sizes=sizes)._in_units(sizes)._checked(name)
        if not (automatic and scalable):
            return plain._checked(name)
        today = plain._in_units(units(meant, domain))
        second = today if (meant == x).all() else plain._in_units(units(x, domain))
        first = plain._in_units(units_of_release_0_1(x, domain))._checked(name)
        return replace(today, earlier=(second, first))

    @staticmethod
    def in_space(
        space: Space, start: Array, sets: list[Domain], scale: Any, *, automatic: bool
    ) -> "Variables":
        """Named variables have units of their own, so none takes its size from the others."""
        sets = [Box(*(side.reshape(start.shape) for side in space.box)), *sets]
        if not space.named:
            own = Variables.of(start, sets, scale, automatic=automatic)
            earlier = tuple(replace(each, space=space) for each in own.earlier)
            return replace(own, space=space, earlier=earlier)
        plain = replace(Variables.of(start, sets, None, automatic=False), space=space)
        box = Box(*(side[plain.free] for side in space.box))
        given = np.full(len(start), np.nan) if scale is None else scale_by_name(scale, space)

        def sized_by(x: Array) -> Variables:
            own = np.zeros(len(start))
            own[plain.free] = own_sizes(x, box)
            for name, options in space.options.items():
                own[space.labels.index(name)] = len(options) - 1
            sizes = np.where(np.isnan(given), own * automatic, given)[plain.free]
            units = np.where(sizes > 0, sizes, 1.0)
            return replace(plain, sizes=sizes)._in_units(units) if sizes.any() else plain

        today = sized_by(without_residues(plain.start, box))._checked("x0")
        return replace(today, earlier=(sized_by(plain.start),))

    @staticmethod
    def of_players(
        x0: ArrayLike, y0: ArrayLike, x_domain: Any, y_domain: Any, scale: Any, *, automatic: bool
    ) -> "Variables":
        """Those of x followed by y. `scale` is None, or a pair with one for each."""
        if scale is not None and not (isinstance(scale, tuple | list) and len(scale) == 2):
            raise ValueError(f"scale must be a pair, for x and for y, not {scale!r}")
        x_scale, y_scale = scale or (None, None)
        x = Variables.of(x0, [as_domain(x_domain)], x_scale, automatic=automatic)
        y = Variables.of(y0, [as_domain(y_domain)], y_scale, automatic=automatic, name="y0")
        pairs = zip(x.earlier or (x, x), y.earlier or (y, y), strict=True)
        return replace(x._followed_by(y), earlier=tuple(a._followed_by(b) for a, b in pairs))

    def _in_units(self, sizes: Array | None) -> "Variables":
        if sizes is None:
            return self
        scale = np.exp2(np.round(np.log2(sizes)))
        domain = self.domain.in_units(scale)
        freedom = domain.freedom(len(scale))
        own = self.sizes / scale if freedom == len(scale) else np.ones(freedom)
        return replace(self, scale=scale, domain=domain, sizes=own)

    def _checked(self, name: str) -> "Variables":
        if (largest := np.abs(self.start).max(initial=0)) >= HUGE_POINT:
            raise ValueError(
                f"{name} has an entry of size {largest:g}, but the limit on x is {HUGE_POINT:g}, "
                "in units of any scale. Give a scale of that size, or use larger units"
            )
        return self

    def _followed_by(self, other: "Variables") -> "Variables":
        both = self, other
        scales = [np.ones(len(each.free)) if each.scale is None else each.scale for each in both]
        moving = [each for each in both if len(each.free)] or [self]
        return Variables(
            self.shapes + other.shapes,
            np.concatenate([self.template, other.template]),
            np.concatenate([self.free, other.free + len(self.template)]),
            None if self.scale is None and other.scale is None else np.concatenate(scales),
            Product(tuple(c.domain for c in moving), tuple(len(c.free) for c in moving)),
            np.concatenate([self.sizes, other.sizes]),
        )


def _check_room(dim: int) -> None:
    """Ask for the memory now, without using it, rather than fail after some calls."""
    try:
        np.empty((VECTORS, dim))
    except MemoryError:
        raise MemoryError(
            f"{dim:,} variables need at least {VECTORS * dim * 8e-9:.1f} GB of memory, which is "
            "more than this process may have."
        ) from None


def unpack(points: Array, shapes: tuple[tuple[int, ...], ...], space: Space | None) -> list[Any]:
    """f's arguments, from a flat point or from rows of them. They share no memory with those."""
    if space:
        return [space.values(points)]
    if len(shapes) == 1:  # the usual case, which each call pays for
        return [points.reshape(points.shape[:-1] + shapes[0]).copy()]
    blocks, rows = split(points, [math.prod(shape) for shape in shapes]), points.shape[:-1]
    return [x.reshape(rows + shape).copy() for x, shape in zip(blocks, shapes, strict=True)]
