"""The default for a deterministic f of moderate dimension."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.directions import Frames
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.extension import extended
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class VariableMetricState(State):
    basis: Array
    gradient: Array
    h: float
    weight: float = 0.0


@dataclass(frozen=True)
class VariableMetric(Scheme):
    """Shor's r-algorithm on smoothed gradients. A heuristic."""

    def start(self, x0: Array, task: Task) -> VariableMetricState:
        basis = task.domain.tangent(Frames().draw(task.rng, task.freedom, task.freedom))
        return VariableMetricState(x=x0, basis=basis, gradient=np.zeros(task.freedom), h=1.0)

    def step(self, state: VariableMetricState, task: Task) -> Rounds[VariableMetricState]:
        x, basis, h = state.x, state.basis, state.h
        radii = 0.01 * h * task.rng.choice([-1.0, 1.0], len(basis))
        points = np.vstack([x + radii[:, None] * basis, x])
        values, distances = yield from extended(Round.of(points), task.domain)
        weight = state.weight or float(np.linalg.norm(np.nan_to_num(values - values[-1]))) / h * 100
        values = values + weight * distances
        g = np.nan_to_num((values[:-1] - values[-1]) / radii)
        if not g.any() or not (g - state.gradient).any():
            return VariableMetricState(x=x, basis=basis, gradient=g, h=h, status=Status.CONVERGED)
        u = (g - state.gradient) / np.linalg.norm(g - state.gradient)
        basis, g = basis - 2 / 3 * np.outer(u, u @ basis), g - 2 / 3 * u * (u @ g)
        steps = h * 2.0 ** np.arange(-2, 4)
        ray = x - np.outer(steps, g @ basis / np.linalg.norm(g))
        along, distances = yield from extended(Round.of(ray), task.domain)
        along = np.nan_to_num(along + weight * distances, nan=np.inf)
        best = min(int(along.argmin()) + int(along.min() < values[-1]), 5)
        h = 0.9 * (h * steps[best]) ** 0.5
        return VariableMetricState(x=ray[best], basis=basis, gradient=g, h=h, weight=weight)
