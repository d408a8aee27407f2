"""Geometries: how a first-order method turns a gradient into a feasible step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.domains.base import Domain
from zosmooth.domains.penalty import Penalty
from zosmooth.domains.product import Product, split
from zosmooth.domains.simplex import Simplex, falling_root


@dataclass(frozen=True)
class Geometry(ABC):
    """A domain with a divergence V that is 1-strongly convex in some p-norm."""

    domain: Domain

    def origin(self, x0: Array) -> Array:
        """Where a method starts."""
        return self.domain.project(x0)

    @abstractmethod
    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        """The point x of the domain that minimises `step * <gradient, x> + V(x, z)`."""

    @abstractmethod
    def dual_norm(self, gradient: Array) -> float:
        """The length of a gradient: its q-norm, where 1/p + 1/q = 1."""


class Euclidean(Geometry):
    """V(x, z) = |x - z|^2 / 2, so a mirror step is a projected gradient step."""

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        return self.domain.project(z - step * gradient)

    def dual_norm(self, gradient: Array) -> float:
        return _norm(gradient, 2)


@dataclass(frozen=True)
class Proximal(Euclidean):
    """The Euclidean geometry with a known term, `step * penalty(x)`, added in each mirror step."""

    penalty: Penalty

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        return self.penalty.prox(z - step * gradient, step, self.domain)


@dataclass(frozen=True)
class Entropy(Geometry):
    """V is the Kullback-Leibler divergence on the simplex (p = 1): multiplicative updates."""

    domain: Simplex

    def origin(self, x0: Array) -> Array:
        return np.full_like(x0, 1 / x0.shape[-1])  # V from here is at most ln d; from a face, inf

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        logs = np.log(np.maximum(z, 1e-300)) - step * gradient
        weights = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -690.0))
        # The step is max(c * weights, floor). Each guess at how many entries lie above the
        # floor gives a c that is too large, except for the right guess.
        floor, dim = self.domain.floor, z.shape[-1]
        sums = np.cumsum(np.sort(weights, axis=-1)[..., ::-1], axis=-1)
        c = ((1 - floor * np.arange(dim - 1, -1, -1)) / sums).min(axis=-1, keepdims=True)
        return np.maximum(c * weights, floor)

    def dual_norm(self, gradient: Array) -> float:
        return _norm(gradient, math.inf)


@dataclass(frozen=True)
class PNorm(Geometry):
    """V is the divergence of `omega * |x - center|_a^2 / 2`; see `p_norm_constants`."""

    p: float
    center: Array

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        a, omega = p_norm_constants(self.p, z.size)
        dual = a / (a - 1)
        theta = _duality_map(z - self.center, a) - step / omega * gradient
        free = self.center + _duality_map(theta, dual)
        if np.array_equal(self.domain.project(free), free):
            return free

        # Given the a-norm of the offset from the centre, the problem separates by coordinate.
        # So search for the norm that reproduces itself, as a multiple of the free step's.
        unit = _norm(theta, dual) or 1.0

        def solution(log_ratio: float) -> Array:
            ratio = math.exp(log_ratio)

            def response(shift: float) -> Array:
                pull = (theta / unit - shift) / ratio
                size = np.minimum(np.abs(pull), 1e30 ** (a - 1)) ** (dual - 1)
                return self.center + np.copysign(unit * ratio * size, pull)

            return self.domain.separable_minimum(response)

        def excess(log_ratio: float) -> float:
            ratio = _norm(solution(log_ratio) - self.center, a) / unit
            return math.log(max(ratio, 1e-17)) - log_ratio

        return solution(falling_root(excess))

    def dual_norm(self, gradient: Array) -> float:
        return _norm(gradient, conjugate(self.p))


@dataclass(frozen=True)
class Blocks(Geometry):
    """A geometry for each block of a product. Their divergences add, as do their squared norms."""

    domain: Product
    parts: tuple[Geometry, ...]

    def origin(self, x0: Array) -> Array:
        return np.concatenate([part.origin(x) for part, x in self._cut(x0)], axis=-1)

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        blocks = zip(self._cut(z), split(gradient, self.domain.sizes), strict=True)
        return np.concatenate([part.mirror(x, g, step) for (part, x), g in blocks], axis=-1)

    def dual_norm(self, gradient: Array) -> float:
        return math.hypot(*(part.dual_norm(g) for part, g in self._cut(gradient)))

    def _cut(self, v: Array) -> Iterator[tuple[Geometry, Array]]:
        return zip(self.parts, split(v, self.domain.sizes), strict=True)


Choice = str | float | tuple[str | float, ...]
"""Names a geometry: "euclidean", "entropy", p in [1, 2], or one of these for each block."""


def geometry_for(choice: Choice, domain: Domain, center: Array) -> Geometry:
    """The chosen geometry, if it has a mirror step on `domain`."""
    if choice in ("euclidean", 2):
        return Euclidean(domain)
    if isinstance(domain, Product):
        choices = choice if isinstance(choice, tuple) else (choice,) * len(domain.sets)
        if len(choices) == len(domain.sets):
            parts = tuple(map(geometry_for, choices, domain.sets, split(center, domain.sizes)))
            plain = all(isinstance(part, Euclidean) for part in parts)
            return Euclidean(domain) if plain else Blocks(domain, parts)
    if isinstance(choice, tuple):
        raise ValueError(f"geometry={choice!r} needs a saddle problem, with an entry a player")
    if choice == "entropy":
        if not isinstance(domain, Simplex):
            raise ValueError("the entropy geometry needs domain=zo.Simplex()")
        return Entropy(domain)
    if not isinstance(choice, int | float) or not 1 <= choice <= 2:
        raise ValueError(f"geometry must be 'euclidean', 'entropy' or p in [1, 2], not {choice!r}")
    if type(domain).separable_minimum is Domain.separable_minimum:
        raise ValueError(
            f"the p-norm geometry has no exact step on this {type(domain).__name__}: "
            "use p = 2, or a box, a simplex or an l1 ball"
        )
    return PNorm(domain, choice, center)


def p_norm_constants(p: float, dim: int) -> tuple[float, float]:
    """The a and omega that make `omega * |x|_a^2 / 2` 1-strongly convex in the p-norm."""
    a = 2.0 if dim == 1 else min(2.0, max(p, 1 + 1 / (2 * math.log(dim))))
    return a, dim ** (2 / p - 2 / a) / (a - 1)


def conjugate(p: float) -> float:
    """The q with 1/p + 1/q = 1."""
    return math.inf if p == 1 else p / (p - 1)


def _norm(v: Array, order: float) -> float:
    """A norm that neither overflows nor underflows."""
    top = float(np.abs(v).max())
    return top * float(np.linalg.norm(v.ravel() / top, order)) if top else 0.0


def _duality_map(v: Array, order: float) -> Array:
    """The gradient of `|v|_order^2 / 2`."""
    length = _norm(v, order)
    return np.copysign(length * (np.abs(v) / length) ** (order - 1), v) if length else v
