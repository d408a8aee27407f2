"""What a benchmark problem is."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Outputs:
    """All that a call returns. `at(x)` is the terms of `loss`, or the value, and then the rest.

    That is `inequalities` numbers which must not exceed `level`, and `equations` which must equal
    it, each to within `slack`.
    """

    at: Callable[[Array], Array]
    value: Callable[[Array], float] = itemgetter(0)
    loss: str | None = None
    inequalities: int = 0
    equations: int = 0
    level: float = 0.0
    slack: float = 1e-6
    l2: float = 0.0
    """The weight of |x|^2 / 2, which is known and is added to the loss."""

    @property
    def limited(self) -> bool:
        return self.inequalities + self.equations > 0

    @np.errstate(all="ignore")
    def rows(self, X: Array) -> Array:
        return np.array([self.at(x) for x in X])

    def excesses(self, row: Array) -> tuple[Array, Array]:
        """Of the inequalities and of the equations, over their level."""
        excess = row[len(row) - self.inequalities - self.equations :] - self.level
        return excess[: self.inequalities], excess[self.inequalities :]

    def violation(self, row: Array) -> float:
        above, off = self.excesses(row)
        return np.max([0.0, *above, *np.abs(off)])

    @np.errstate(all="ignore")
    def values(self, X: Array, rows: Array) -> Array:
        """NaN at a point that is infeasible."""
        values = [self.value(row) if self.violation(row) <= self.slack else np.nan for row in rows]
        return values + self.l2 / 2 * (X**2).sum(axis=1) if self.l2 else np.array(values)


class Variable(NamedTuple):
    """As a user states it. Its coordinate is itself, its logarithm or its place in `options`."""

    start: float
    low: float
    high: float
    log: bool = False
    whole: bool = False
    options: tuple[Any, ...] = ()

    @staticmethod
    def among(options: tuple[Any, ...], start: Any) -> "Variable":
        return Variable(options.index(start), 0, len(options) - 1, whole=True, options=options)

    @property
    def coordinates(self) -> Array:
        """Of its start and its bounds."""
        return np.log(self[:3]) if self.log else np.array(self[:3], dtype=float)

    def coordinate(self, value: Any) -> float:
        return self.options.index(value) if self.options else np.log(value) if self.log else value

    def value(self, coordinate: float) -> Any:
        number = float(np.clip(np.exp(coordinate) if self.log else coordinate, self.low, self.high))
        number = round(number) if self.whole else number
        return self.options[number] if self.options else number


@dataclass(frozen=True)
class Instance:
    """A function of rows, (n, d) -> (n,), with its start, its minimum and its domain.

    An outside problem has a `solved_gap` of its own. It is not convex, so a run may find a lower
    value than `optimum`. For the others that minimum is exact.
    """

    f: Function
    x0: Array
    optimum: float
    minimiser: Array | None = None
    bounds: tuple[Array, Array] | None = None
    simplex: bool = False
    solved_gap: float | None = None
    outputs: Outputs | None = None
    unit: float | None = None
    """Of gaps, where f(x0) - f* will not do."""
    integers: int = 0
    """How many variables, the first ones, are whole."""
    variables: dict[str, Variable] | None = None
    """If they have names and kinds. x then holds their coordinates."""

    @property
    def whole(self) -> NDArray[np.bool_]:
        """Which entries of x must be whole."""
        if self.variables:
            return np.array([each.whole and not each.log for each in self.variables.values()])
        return np.arange(len(self.x0)) < self.integers

    @cached_property
    def initial_gap(self) -> float:
        return self.unit or float(self.f(self.x0[None])[0]) - self.optimum

    def gap(self, values: Array) -> Array:
        """(f - f*) / (f(x0) - f*)."""
        return (values - self.optimum) / self.initial_gap

    def in_units(self, units: Array) -> "Instance":
        """The same problem in the variables `x / units`."""
        return replace(
            self,
            f=lambda X: self.f(X * units),
            outputs=self.outputs and replace(self.outputs, at=lambda x: self.outputs.at(x * units)),
            x0=self.x0 / units,
            minimiser=self.minimiser / units,
            bounds=self.bounds and (self.bounds[0] / units, self.bounds[1] / units),
        )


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
    extra_calls: int = 0

    @staticmethod
    def outside(family: str, dim: int, build: Callable[..., Instance], gradients: int) -> "Problem":
        """A problem that other people wrote, with a budget of `gradients` times d + 1 calls."""
        traits = {"convex": False, "calls_per_dim": gradients, "extra_calls": gradients}
        return Problem(family, dim, build, **traits)

    @property
    def name(self) -> str:
        return f"{self.family}-{self.dim}"

    @property
    def budget(self) -> int:
        return self.calls_per_dim * self.dim + self.extra_calls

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
