"""A black box plus a term that is known."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array
from zosmooth.domains.penalty import Penalty
from zosmooth.objectives.base import Objective, as_objective


def composite(
    f: Objective | Callable[..., Any], *, l1: ArrayLike = 0.0, l2: ArrayLike = 0.0
) -> Objective:
    """The objective `f(x) + sum(l1 * abs(x) + l2 * x**2 / 2)`, of which only f is called.

    `Smoothing` and plans take the term by its prox, so it adds nothing to the Lipschitz constant
    or the variance, and l1 gives exact zeros. The default method sees only the sum. Either way,
    `fun`, the history and the choice of the best point include the term. With ask and tell, tell
    the values of f alone.

    Args:
        f: a function, or one wrapped in `Stochastic`, `Noisy` or `FiniteSum`.
        l1: one weight, or a weight for each variable.
        l2: the same.
    """
    objective = as_objective(f)
    if objective.penalty:
        raise TypeError("f is already a composite: give l1 and l2 together")
    return replace(objective, penalty=Penalty(_weights("l1", l1), _weights("l2", l2)))


def _weights(name: str, given: ArrayLike) -> Array:
    weights = np.array(given)
    if weights.dtype.kind not in "fiu" or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"{name} must be finite and zero or positive, not {given!r}")
    return weights.astype(float)
