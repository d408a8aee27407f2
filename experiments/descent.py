"""Adam on a mean of losses, with each kind of gradient that the paper compares."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

import zosmooth as zo

ESTIMATORS = ("central", "forward", "central-coordinate", "forward-coordinate")
VARIANTS = ("exact", *ESTIMATORS)
POINTS = 30  # kept of each curve


@dataclass(frozen=True)
class Objective:
    """`loss(rows, indices)` is, for each row, the mean over those of the `terms` terms."""

    loss: Callable[[Tensor, Tensor], Tensor]
    dim: int
    terms: int
    dtype: torch.dtype


def descend(
    objective: Objective,
    observe: Callable[[np.ndarray], dict[str, float]],
    *,
    variant: str,
    lr: float,
    gamma: float,
    minibatch: int,
    steps: int,
    seed: int,
) -> tuple[dict[str, Any], np.ndarray]:
    """Descend from 0. Returns curves of what `observe` sees, and the last iterate.

    The variant is an estimator, "exact", or "default": `zo.minimize` with nothing set, given the
    calls that `steps` central differences take.
    """
    rows: list[dict[str, float]] = []

    def record(iteration: int, calls: int, x: np.ndarray, last: bool = False) -> None:
        if last or not rows or iteration >= 1.08 * rows[-1]["iterations"]:
            rows.append({"iterations": iteration, "calls": calls, **observe(x)})

    if variant == "exact":
        for step, x in enumerate(_exact(objective, lr, minibatch, steps, seed), 1):
            record(step, step, x, last=step == steps)
    else:
        if variant == "default":
            method, budget = None, 2 * steps
        else:
            adam = zo.methods.Adam(lr)
            method = zo.Smoothing(adam, estimator=variant, gamma=gamma, steps=steps)
            budget = 10**9  # the steps end the run
        result = zo.minimize(
            zo.FiniteSum(_black_box(objective), objective.terms, minibatch),
            np.zeros(objective.dim),
            method=method,
            budget=budget,
            vectorized=True,
            seed=seed,
            callback=lambda now: record(now.nit, now.nfev, now.iterate),
        )
        x = result.iterate
        record(result.nit, result.nfev, x, last=True)

    iterations = np.array([row["iterations"] for row in rows])
    kept = np.searchsorted(iterations, np.geomspace(1, iterations[-1], POINTS).round())
    return {name: [rows[place][name] for place in kept] for name in rows[0]}, x


def _black_box(objective: Objective) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    @torch.inference_mode()
    def f(rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        points = torch.from_numpy(rows).to(objective.dtype)
        return objective.loss(points, torch.tensor(indices)).numpy()

    return f


def _exact(
    objective: Objective, lr: float, minibatch: int, steps: int, seed: int
) -> Iterator[np.ndarray]:
    """The iterates of PyTorch's Adam on gradients from autograd."""
    x = torch.zeros(1, objective.dim, dtype=objective.dtype, requires_grad=True)
    adam, rng = torch.optim.Adam([x], lr, fused=True), np.random.default_rng(seed)
    for _ in range(steps):
        indices = rng.choice(objective.terms, min(minibatch, objective.terms), replace=False)
        (x.grad,) = torch.autograd.grad(objective.loss(x, torch.from_numpy(indices)), x)
        adam.step()
        yield x.detach().numpy()[0].astype(float)
