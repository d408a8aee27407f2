"""What a benchmark problem is."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from zosmooth._types import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Instance:
    """A function of rows, (n, d) -> (n,), with its start, its exact minimum and its domain."""

    f: Function
    x0: Array
    optimum: float
    minimiser: Array | None = None
    bounds: tuple[Array, Array] | None = None
    simplex: bool = False

    @cached_property
    def initial_gap(self) -> float:
        return float(self.f(self.x0[None])[0]) - self.optimum

    def gap(self, values: Array) -> Array:
        """(f - f*) / (f(x0) - f*)."""
        return (values - self.optimum) / self.initial_gap


@dataclass(frozen=True)
class Problem:
    """A family at one dimension. The instance is built on first use and is always the same."""

    family: str
    dim: int
    build: Callable[..., Instance]
    smooth: bool = False
    convex: bool = True
    held_out: bool = False
    calls_per_dim: int = 1000
    file: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.family}-{self.dim}"

    @property
    def budget(self) -> int:
        return self.calls_per_dim * self.dim

    @cached_property
    def instance(self) -> Instance:
        if self.file is not None:
            return self.build(self.file)
        return self.build(self.dim, np.random.default_rng(zlib.crc32(self.name.encode())))


def family(build: Callable[..., Instance], *dims: int, **traits: object) -> list[Problem]:
    """The problems that `build(d, rng)` makes at these dimensions, named after it."""
    return [Problem(build.__name__, dim, build, **traits) for dim in dims]


def conditioned(d: int, spread: float, rng: np.random.Generator) -> Array:
    """A symmetric matrix with random axes and eigenvalues from 1 down to 1 / spread."""
    axes = np.linalg.qr(rng.standard_normal((d, d)))[0]
    return axes * np.geomspace(1, 1 / spread, d) @ axes.T
