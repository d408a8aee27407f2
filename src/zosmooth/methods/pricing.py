"""How a method states its price: from the smoothed problem's constants to a recipe."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from zosmooth.methods.base import Method


@dataclass(frozen=True)
class Recipe:
    """A method with its settings, how long to run it, and what that costs."""

    method: Method
    steps: int
    batch: int
    """The directions for each gradient."""
    rounds: int
    widest: int
    """The directions in the widest round."""
    directions: int
    """The directions in all."""
    proved: bool
    communications: int = 0


class PerPlayer(NamedTuple):
    """The constants of a saddle problem, player by player."""

    xx: float
    xy: float
    yy: float
    """How fast the gradient in x changes with x and with y, and that in y with y."""
    share: float
    """Of the variance, the part that lies in x."""


@dataclass(frozen=True, kw_only=True)
class Constants:
    """The smooth problem that a method is asked to solve."""

    eps: float
    """The expected error, or duality gap, that the method may leave."""
    smoothness: float
    """L, the Lipschitz constant of the gradient."""
    variance: float
    """sigma^2, the variance of an estimate from one direction."""
    radius: float
    """R, where R^2 / 2 bounds the divergence from the start to a solution."""
    dim: int
    diameter: float = math.inf
    saddle: bool = False
    mu_x: float = 0.0
    mu_y: float = 0.0
    """The moduli of strong convexity in x and of strong concavity in y."""
    blocks: PerPlayer | None = None
    """If each player is smoothed over a ball of its own."""
    frame: int = 1
    """The variance holds for batches that are a multiple of this."""
    most_directions: float = math.inf
    """A cap on the cost, for a method that can trade batch for steps."""

    def whole_batch(self, batch: float) -> int:
        return self.frame * max(math.ceil(batch / self.frame), 1)

    def recipe(
        self, method: Method, steps: float, batch: float, *, proved: bool, gradients: int = 1
    ) -> Recipe:
        """The recipe, rounded up, of a method that takes `gradients` equal batches in each step."""
        steps, batch = max(math.ceil(steps), 1), self.whole_batch(batch)
        rounds = gradients * steps
        return Recipe(method, steps, batch, rounds, batch, rounds * batch, proved)

    def contracting(self, method: Method, condition: float, noise: float, gradients: int) -> Recipe:
        """The recipe of a saddle method whose error falls by 1 / `condition` of itself a step.

        `noise` is the method's empirical factor on the batch.
        """
        batch = noise * self.variance / (min(self.mu_x, self.mu_y) * condition * self.eps)
        return self.recipe(method, condition * self.decay, batch, proved=False, gradients=gradients)

    @property
    def decay(self) -> float:
        """How many factors of e take `mu_x |x - x*|^2 + mu_y |y - y*|^2` down to eps / 4."""
        return max(math.log(4 * max(self.mu_x, self.mu_y) * self.radius**2 / self.eps), 1.0)


@runtime_checkable
class Priced(Protocol):
    """What `zo.plan` takes as its method."""

    def planned(self, problem: Constants) -> Recipe:
        """The settings, steps and batch that solve the problem."""


def priced(method: object) -> Priced:
    """The method, if it has a price."""
    if isinstance(method, type) or not isinstance(method, Priced):
        raise TypeError(
            "a plan needs a method that states its price, such as zo.methods.ACSA() or "
            f"zo.methods.Batched(...), not {method!r}"
        )
    return method
