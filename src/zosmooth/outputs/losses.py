"""The known functions that make one number of a call's terms."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._checks import finite, positive
from zosmooth._types import Array


class Dual(NamedTuple):
    """A loss as the largest `u @ r - softness * (u @ u) / 2` over `low <= u <= high`.

    If `averaged`, the entries of u sum to 1. If `mirrored`, r stands for r followed by -r.
    """

    low: float
    high: float
    softness: float = 0.0
    averaged: bool = False
    mirrored: bool = False

    @property
    def largest(self) -> bool:
        """Whether the loss is just the largest entry of r."""
        return self.averaged and self.high >= 1


class Loss(ABC):
    """A convex function of the terms."""

    @abstractmethod
    def __call__(self, terms: ArrayLike) -> Array:
        """The loss of these terms, or of each row of them."""

    @abstractmethod
    def dual(self, count: int) -> Dual:
        """The same function of `count` terms, in the one form that subproblems take."""

    @property
    def floor(self) -> float:
        """No terms have a lower loss."""
        return 0.0


@dataclass(frozen=True)
class Squares(Loss):
    def __call__(self, terms: ArrayLike) -> Array:
        return np.square(terms).sum(axis=-1)

    def dual(self, count: int) -> Dual:
        return Dual(-math.inf, math.inf, softness=0.5)


@dataclass(frozen=True)
class Kinked(Loss):
    """The sum of terms that count with the slope `below` if negative, and `above` otherwise."""

    below: float
    above: float

    def __call__(self, terms: ArrayLike) -> Array:
        r = np.asarray(terms)
        return np.maximum(self.below * r, self.above * r).sum(axis=-1)

    def dual(self, count: int) -> Dual:
        return Dual(self.below, self.above)


@dataclass(frozen=True)
class Largest(Loss):
    absolute: bool = False

    def __call__(self, terms: ArrayLike) -> Array:
        return np.max(np.abs(terms) if self.absolute else terms, axis=-1)

    def dual(self, count: int) -> Dual:
        return Dual(0.0, 1.0, averaged=True, mirrored=self.absolute)

    @property
    def floor(self) -> float:
        return 0.0 if self.absolute else -math.inf


@dataclass(frozen=True)
class Huber(Loss):
    """The sum of `r^2 / 2` where `|r| <= delta`, and of `delta * (|r| - delta / 2)` elsewhere.

    >>> float(Huber(1)([0.5, -3]))
    2.625
    """

    delta: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", positive("delta", self.delta))

    def __call__(self, terms: ArrayLike) -> Array:
        slopes = np.clip(terms, -self.delta, self.delta)
        return (slopes * (terms - slopes / 2)).sum(axis=-1)

    def dual(self, count: int) -> Dual:
        return Dual(-self.delta, self.delta, softness=1.0)


@dataclass(frozen=True)
class Quantile(Loss):
    """The loss of quantile regression: the sum of `level * r` or, if r < 0, `(level - 1) * r`.

    With r = data - model, the fit leaves about the share `level` of the data below the model.

    >>> float(Quantile(0.75)([2, -2]))
    2.0
    """

    level: float

    def __post_init__(self) -> None:
        if not 0 < finite("level", self.level) < 1:
            raise ValueError(f"level must lie between 0 and 1, not {self.level!r}")

    def __call__(self, terms: ArrayLike) -> Array:
        return Kinked(self.level - 1, self.level)(terms)

    def dual(self, count: int) -> Dual:
        return Dual(self.level - 1, self.level)


@dataclass(frozen=True)
class CVaR(Loss):
    """The conditional value at risk: the mean of the largest terms, a share `1 - level` of all.

    >>> float(CVaR(0.5)([1, 8, 2, 4]))
    6.0
    """

    level: float

    def __post_init__(self) -> None:
        if not 0 <= finite("level", self.level) < 1:
            raise ValueError(f"level must be at least 0 and below 1, not {self.level!r}")

    def __call__(self, terms: ArrayLike) -> Array:
        falling = np.sort(terms, axis=-1)[..., ::-1]
        count = falling.shape[-1]
        most = self.dual(count).high
        return falling @ np.clip(1 - most * np.arange(count), 0, most)

    def dual(self, count: int) -> Dual:
        return Dual(0.0, min(1 / ((1 - self.level) * count), 1.0), averaged=True)

    @property
    def floor(self) -> float:
        return -math.inf


VALUE = Largest()
"""The loss of an f that returns its value: the largest of one term."""

NAMED = {
    "squares": Squares(),
    "l1": Kinked(-1.0, 1.0),
    "linf": Largest(absolute=True),
    "max": Largest(),
    "hinge": Kinked(0.0, 1.0),
}


def as_loss(loss: object) -> Loss:
    found = NAMED.get(loss) if isinstance(loss, str) else loss
    if not isinstance(found, Loss):
        raise ValueError(
            f"loss must be one of {', '.join(map(repr, NAMED))}, zo.Huber(delta), "
            f"zo.Quantile(level) or zo.CVaR(level), not {loss!r}"
        )
    return found


SPELLINGS = f"{', '.join(NAMED)}, huber:DELTA, quantile:LEVEL or cvar:LEVEL"


def loss_named(text: str) -> Loss:
    """From its spelling in a command or a file."""
    name, colon, number = text.strip().lower().partition(":")
    kinds: dict[str, Callable[[float], Loss]] = {"huber": Huber, "quantile": Quantile, "cvar": CVaR}
    if name in NAMED and not colon:
        return NAMED[name]
    if name in kinds and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", number):
        return kinds[name](float(number))
    raise ValueError(f"{text!r} is not {SPELLINGS}")
