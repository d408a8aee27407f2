"""The package's estimators, applied to many points at once, one direction at a time."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from zosmooth._checks import positive, whole
from zosmooth._types import Array
from zosmooth.estimators import estimator_named


@dataclass(frozen=True)
class Differences:
    """The settings that `differentiable` and `backward` share."""

    estimator: str
    gamma: float | None
    batch: int
    generator: torch.Generator | None

    def __post_init__(self) -> None:
        estimator_named(self.estimator)
        object.__setattr__(self, "batch", whole("batch", self.batch))
        if self.gamma is not None:
            positive("gamma", self.gamma)

    def draw_seed(self) -> int:
        """The seed of one estimate's directions: a single draw from a torch generator."""
        device = "cpu" if self.generator is None else self.generator.device
        return int(torch.randint(2**62, (), generator=self.generator, device=device))

    def gradients(
        self, f: Callable[[Array], Array], x: Array, fx: Array, seed: int, precision: float
    ) -> Array:
        """A gradient for each row of x, where f gives a value a row and `fx` is f(x).

        `precision` is the machine epsilon of the type to which f rounds its argument. As f(x) is
        known, it is the level that the one-point estimator subtracts.
        """
        estimator, rng = estimator_named(self.estimator), np.random.default_rng(seed)
        ahead, behind = (*estimator.steps, 0.0)[:2]
        gamma, dim = self._radius(x, precision), x.shape[1]
        distinct = 1 if estimator.by_coordinate else len(x)  # all rows take the same axis

        total, successes = np.zeros_like(x), np.zeros((len(x), 1))
        for place in range(estimator.count(self.batch, dim)):
            e = estimator.directions.draw(rng, distinct, dim, place)
            high, low = f(x + gamma * ahead * e), f(x + gamma * behind * e) if behind else fx
            good = np.isfinite(high) & np.isfinite(low)
            rise = np.subtract(high, low, out=np.zeros(len(x)), where=good)
            total += rise[:, None] * estimator.directions.weigh(e)
            successes += good[:, None]
        if not successes.all():
            message = "no direction gave finite values at some point, so its gradient is left at 0"
            warnings.warn(message, stacklevel=3)
        total *= dim / (estimator.span * gamma * np.maximum(successes, 1))
        return total

    def _radius(self, x: Array, precision: float) -> float:
        """gamma, or a default that is small beside x and large beside its rounding error."""
        entries = 1 if estimator_named(self.estimator).by_coordinate else x.shape[1]
        size = float(np.linalg.norm(x)) * (entries / x.size) ** 0.5  # of what one probe moves
        if self.gamma is None:
            return max(1e-3, precision**0.5) * max(size, 1.0)
        if self.gamma < precision * size:
            message = (
                f"gamma={self.gamma:g} is lost in the rounding of these tensors, so the gradient "
                "is mostly noise: raise gamma, leave it unset, or use a wider dtype"
            )
            warnings.warn(message, stacklevel=4)
        return self.gamma


def as_array(value: object) -> Array:
    """A float64 copy of a tensor, array or number."""
    if isinstance(value, torch.Tensor) and not value.is_complex():
        return value.detach().cpu().to(torch.float64, copy=True).numpy()
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"the black box must return real numbers, not {value!r}")
    return array.astype(np.float64)
