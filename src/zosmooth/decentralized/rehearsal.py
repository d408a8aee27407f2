"""Whether consensus suits a method, found by trying it on made-up gradients."""

from contextlib import suppress

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.domains.geometry import Euclidean
from zosmooth.methods.base import Method


def check_linear(method: Method, domain: Domain, dim: int) -> None:
    """Refuse a method unless two nodes that agree exactly move as one would on their mean."""
    sizes = np.array([1e-8, 1, 1, 1e8, 1e30])
    gradients = sizes[:, None, None] * np.random.default_rng(0).standard_normal((5, 2, dim))
    alone = _path(method, domain, gradients.mean(axis=1))
    with suppress(ValueError, IndexError):  # it may take its point for a vector
        misses = np.abs(_path(method, domain, gradients) - alone[:, None]).max(axis=(1, 2))
        if (misses <= 1e-9 * np.abs(alone).max(axis=1)).all():
            return
    raise ValueError(
        f"consensus cannot wrap {type(method).__name__}: the mean of its steps on the nodes' "
        "gradients is not its step on their mean, so the nodes would settle at a wrong point. "
        "Use a method with linear steps, such as ACSA or MirrorProx, or leave out method="
    )


class _Exact(Euclidean):
    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        return np.zeros_like(z) + np.atleast_2d(z - step * gradient).mean(axis=0)


def _path(method: Method, domain: Domain, gradients: Array) -> Array:
    """The method's answer after each step, if it is sent one of `gradients` throughout each."""
    state, answers = method.start(np.zeros_like(gradients[0])), []
    for gradient in gradients:
        step = method.step(state, _Exact(domain))
        try:
            next(step)
            while True:
                step.send(gradient.copy())
        except StopIteration as end:
            state = end.value
        answers.append(state.x)
    return np.array(answers)
