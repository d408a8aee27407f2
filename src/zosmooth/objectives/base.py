"""The kinds of black box, by what two calls at one point have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from zosmooth._checks import whole
from zosmooth.domains.penalty import Penalty

Labels = dict[str, int]
"""One row's entries of `Round.labels`."""


@dataclass(frozen=True)
class Objective:
    """A plain f(x), taken to be deterministic until two calls show otherwise."""

    f: Callable[..., Any]
    penalty: Penalty | None = field(default=None, kw_only=True, repr=False)
    feedback: ClassVar[str] = "exact"

    def __post_init__(self) -> None:
        if isinstance(self.f, Objective) and self.f.penalty:
            raise TypeError(f"composite goes outside: zo.composite(zo.{type(self).__name__}(...))")
        if isinstance(self.f, FiniteSum) and isinstance(self, Stochastic):
            raise TypeError("for a sum of random terms, write zo.FiniteSum(f, m, seeded=True)")
        if isinstance(self.f, Objective):
            raise TypeError(f"f is already wrapped in {type(self.f).__name__}: wrap it only once")
        if not callable(self.f):
            raise TypeError(f"f must be callable, not {self.f!r}")

    def arguments(self, labels: Labels) -> tuple[Any, ...]:
        """What f takes after the point, for a call with these labels."""
        return ()

    def sample(self, labels: Labels) -> Any:
        """The same as one object, for ask and tell."""
        return self.arguments(labels)[0]

    def parts(self) -> tuple["Objective", ...]:
        """The objectives whose `f` is a user's own: this one, or those of a network's nodes."""
        return (self,)

    def mapped(self, change: Callable[[Any], Callable[..., Any]]) -> Self:
        """The same objective with `change(f)` in the place of each such f."""
        return replace(self, f=change(self.f))


@dataclass(frozen=True)
class Noisy(Objective):
    """f(x) with noise that cannot be replayed: one-point feedback. Its mean is minimised."""

    feedback = "noisy"


@dataclass(frozen=True)
class Stochastic(Objective):
    """f(x, seed), whose mean over seeds is minimised.

    The two points of a difference get the same seed, so most of the noise cancels: two-point
    feedback. A seed is an int in [0, 2**31). A vectorised f takes one seed for all its rows.
    """

    feedback = "stochastic"

    def arguments(self, labels: Labels) -> tuple[Any, ...]:
        return (labels["seeds"],)


@dataclass(frozen=True)
class FiniteSum(Objective):
    """f(x, indices): the mean loss over some of `m` terms. The mean over all is minimised.

    Each call gets `batch_size` distinct indices (all m, if there are fewer), and the two points
    of a difference get the same ones. A vectorised f takes one index array for all its rows.

    If the terms are themselves random, pass `seeded=True`. f is then f(x, indices, seed), with a
    seed as in `Stochastic`, and the mean is over seeds too.
    """

    m: int
    batch_size: int = 100
    seeded: bool = field(default=False, kw_only=True)
    feedback = "stochastic"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "m", whole("m", self.m))
        object.__setattr__(self, "batch_size", min(whole("batch_size", self.batch_size), self.m))

    def arguments(self, labels: Labels) -> tuple[Any, ...]:
        seed = labels["seeds"]
        if "turns" in labels:
            indices = (labels["turns"] * self.batch_size + np.arange(self.batch_size)) % self.m
        else:
            rng = np.random.default_rng([seed, 1] if self.seeded else seed)  # apart from f's own
            indices = rng.choice(self.m, self.batch_size, replace=False)
        return (indices, seed) if self.seeded else (indices,)

    def sample(self, labels: Labels) -> Any:
        return self.arguments(labels) if self.seeded else super().sample(labels)


def as_objective(f: Objective | Callable[..., Any]) -> Objective:
    return f if isinstance(f, Objective) else Objective(f)
