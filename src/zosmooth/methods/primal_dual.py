"""The accelerated primal-dual method for a known bilinear coupling."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Query, Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class PrimalDualState(State):
    fast: Array
    last_y: Array


class _Weights(NamedTuple):
    """One player's constants."""

    mu: float
    sigma: float
    tau: float
    eta: float
    beta: float


@dataclass(frozen=True, eq=False)
class PrimalDual(Settings):
    """The method of Kovalev, Gasnikov and Richtarik (2022) for `f1(x) + y @ A @ x - f2(y)`.

    f is that whole sum, and A is the `coupling`. Its term is taken out of f's values, so only f1
    and f2 are smoothed, and only their constants matter: the moduli `mu_x` and `mu_y`, and the
    `smoothness` of their averages. With u and v their gradients at (xg, yg),

        xg = tau x + (1 - tau) xf,    ym = y + theta (y - the last y)
        x+ = x + eta (mu_x (xg - x) - beta A'(A x - v) - u - A' ym)
        y+ = y + eta (mu_y (yg - y) - beta A (A' y + u) - v + A x+)
        xf = xg + sigma (x+ - x)

    and yg and yf follow xg and xf, each player with weights of its own. The plan is empirical.
    """

    coupling: Array = field(repr=False)
    mu_x: float = UNSET
    mu_y: float = UNSET
    smoothness: float = UNSET
    needs = (
        *(Need.SADDLE, Need.EUCLIDEAN, Need.UNCONSTRAINED),
        *(Need.COUPLING, Need.OWN_STEP, Need.MODULI),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        coupling = np.array(self.coupling, dtype=float)
        if coupling.ndim != 2 or not np.isfinite(coupling).all() or not coupling.any():
            raise ValueError("coupling must be a matrix of finite numbers, not all zero")
        object.__setattr__(self, "coupling", coupling)

    def planned(self, problem: Constants) -> Recipe:
        method = replace(self, mu_x=problem.mu_x, mu_y=problem.mu_y, smoothness=problem.smoothness)
        return problem.contracting(method, method._condition, noise=20, gradients=1)

    def start(self, x0: Array) -> PrimalDualState:
        return PrimalDualState(x=x0, fast=x0, last_y=self._cut(x0)[1])

    def step(self, state: PrimalDualState, geometry: Geometry) -> Step[PrimalDualState]:
        a, p, q = self.coupling, self._weights(self.mu_x), self._weights(self.mu_y)
        (x, y), (xf, yf) = self._cut(state.x), self._cut(state.fast)
        xg, yg = xf + p.tau * (x - xf), yf + q.tau * (y - yf)
        ym = y + (1 - 1 / self._condition) * (y - state.last_y)
        u, v = self._cut((yield Query(np.concatenate([xg, yg]), known=self._bilinear)))
        dx = p.eta * (p.mu * (xg - x) - u - (p.beta * (a @ x - v) + ym) @ a)
        dy = q.eta * (q.mu * (yg - y) - v - a @ (q.beta * (y @ a + u) - x - dx))
        fast = np.concatenate([xg + p.sigma * dx, yg + q.sigma * dy])
        return PrimalDualState(x=np.concatenate([x + dx, y + dy]), fast=fast, last_y=y)

    def _cut(self, z: Array) -> tuple[Array, Array]:
        return z[..., : self.coupling.shape[1]], z[..., self.coupling.shape[1] :]

    def _bilinear(self, points: Array) -> Array:
        x, y = self._cut(points)
        return np.einsum("ij,ij->i", y @ self.coupling, x)

    @cached_property
    def _norm(self) -> float:
        return float(np.linalg.norm(self.coupling, 2))

    @property
    def _condition(self) -> float:
        own = math.sqrt(self.smoothness / min(self.mu_x, self.mu_y))
        return 4 + 4 * max(own, self._norm / math.sqrt(self.mu_x * self.mu_y))

    def _weights(self, mu: float) -> _Weights:
        sigma = math.sqrt(mu / (2 * self.smoothness))
        balance = math.sqrt(self.mu_x * self.mu_y) / mu
        eta = min(1 / (mu + self.smoothness * sigma), balance / self._norm) / 4
        beta = min(1 / self.smoothness, 1 / (eta * self._norm**2)) / 2
        return _Weights(mu, sigma, 2 * sigma / (2 + sigma), eta, beta)
