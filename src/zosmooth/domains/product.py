"""Blocks of variables, each with a set of its own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from zosmooth._types import Array
from zosmooth.domains.base import Domain


@dataclass(frozen=True)
class Product(Domain):
    """The first `sizes[0]` variables lie in `sets[0]`, the next `sizes[1]` in `sets[1]`, ..."""

    sets: tuple[Domain, ...]
    sizes: tuple[int, ...]

    def project(self, x: Array) -> Array:
        blocks = zip(self.sets, split(x, self.sizes), strict=True)
        return np.concatenate([domain.project(block) for domain, block in blocks], axis=-1)

    def freedom(self, dim: int) -> int:
        return sum(self.freedoms)

    @property
    def freedoms(self) -> list[int]:
        return [domain.freedom(size) for domain, size in self._blocks()]

    def tangent(self, directions: Array) -> Array:
        blocks = [
            domain.tangent(block) if block.shape[-1] else np.zeros((*block.shape[:-1], size))
            for (domain, size), block in zip(
                self._blocks(), split(directions, self.freedoms), strict=True
            )
        ]
        return np.concatenate(blocks, axis=-1)

    def coordinates(self, move: Array) -> Array:
        blocks = zip(self.sets, split(move, self.sizes), strict=True)
        return np.concatenate([domain.coordinates(block) for domain, block in blocks])

    def diameter(self, dim: int) -> float:
        return math.hypot(*(domain.diameter(size) for domain, size in self._blocks()))

    def inradius(self, dim: int) -> float:
        return min(domain.inradius(size) for domain, size in self._blocks())

    def inset(self, gamma: float, dim: int) -> "Product":
        return Product(tuple(each.inset(gamma, size) for each, size in self._blocks()), self.sizes)

    def inset_shift(self, dim: int, p: float) -> float:
        return sum(domain.inset_shift(size, p) ** p for domain, size in self._blocks()) ** (1 / p)

    def _blocks(self) -> Iterator[tuple[Domain, int]]:
        return zip(self.sets, self.sizes, strict=True)


def blocks_of(domain: Domain, dim: int) -> list[tuple[Domain, int]]:
    """The set and size of each block; a domain that is no product is one block."""
    return list(domain._blocks()) if isinstance(domain, Product) else [(domain, dim)]


def split(x: Array, sizes: Sequence[int]) -> list[Array]:
    """Cut the last axis into blocks of the given sizes."""
    if len(sizes) == 1:
        return [x]
    return [x[..., first:last] for first, last in pairwise(accumulate(sizes, initial=0))]
