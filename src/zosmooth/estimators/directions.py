"""The directions along which f is probed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array


@dataclass(frozen=True)
class Directions(ABC):
    """A law of directions e with `dim * E[weigh(e) e'] = I`, none longer than 1."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, dim: int, first: int = 0) -> Array:
        """`count` directions as rows; `first` is the place of the first one in its round."""

    def weigh(self, directions: Array) -> Array:
        """The vectors that the slopes along `directions` multiply."""
        return directions


class Sphere(Directions):
    """Independent directions, uniform on the unit sphere."""

    def draw(self, rng: np.random.Generator, count: int, dim: int, first: int = 0) -> Array:
        rows = rng.standard_normal((count, dim))
        rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
        return rows


class Frames(Directions):
    """Uniform directions in independent orthonormal frames: the same mean, less variance."""

    def draw(self, rng: np.random.Generator, count: int, dim: int, first: int = 0) -> Array:
        width = min(count, dim)
        q, r = np.linalg.qr(rng.standard_normal((-(-count // width), dim, width)))
        # LAPACK fixes the sign of each column, which would make its law lopsided.
        q *= np.copysign(1.0, np.diagonal(r, axis1=1, axis2=2))[:, None, :]
        return q.transpose(0, 2, 1).reshape(-1, dim)[:count]


class L1Sphere(Directions):
    """Uniform on the l1 sphere; smooths over the l1 ball (Akhavan et al. 2022)."""

    def draw(self, rng: np.random.Generator, count: int, dim: int, first: int = 0) -> Array:
        rows = rng.laplace(size=(count, dim))
        rows /= np.abs(rows).sum(axis=1, keepdims=True)
        return rows

    def weigh(self, directions: Array) -> Array:
        return np.sign(directions)


class Axes(Directions):
    """The coordinate axes in turn. At a kink they give the gradient of no function."""

    def draw(self, rng: np.random.Generator, count: int, dim: int, first: int = 0) -> Array:
        rows = np.zeros((count, dim))
        places = np.arange(count)
        rows[places, (first + places) % dim] = 1.0
        return rows
