"""Small problems whose error, or duality gap, is known exactly. Every f takes a point or rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.optimize import linprog

import zosmooth as zo


@dataclass(frozen=True)
class Problem:
    f: object
    start: tuple  # (x0,) or (x0, y0)
    error: Callable
    constants: dict  # for zo.plan
    domain: object = None

    def plan(self, eps, **changes):
        return zo.plan(eps=eps, **{"domain": self.domain, **self.constants, **changes})

    def solve(self, method, f=None, **options):
        f, options = f or self.f, {"seed": 0, "vectorized": True, "method": method, **options}
        if len(self.start) == 1:
            return zo.minimize(f, *self.start, domain=self.domain, **options)
        return zo.minimax(f, *self.start, x_domain=self.domain, y_domain=self.domain, **options)

    def error_of(self, result):
        """The error of the method's own answer, which no lucky probe can improve."""
        return self.error(*result.iterate) if len(self.start) == 2 else self.error(result.iterate)


CENTRE = np.array([0.8, -0.6, 0.0])
SPREAD = 0.3 * np.vstack([np.eye(3), -np.eye(3)])
ORIGIN = (np.zeros(3),)
UNIT = {"dim": 3, "lipschitz": 1.0, "radius": 1.0}


def cone(x):
    return norm(x - CENTRE, axis=-1)


def tilted(x, seed):
    return cone(x) + x @ np.random.default_rng(seed).normal(0, 0.2, 3)


def hashed_noise(x):
    """Behaves as independent noise of deviation 0.02, but repeats, so that runs can be compared."""
    return cone(x) + 0.02 * np.sqrt(2) * np.sin(1e7 * (x * [1.0, 2.3, 3.7]).sum(axis=-1))


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


CONE = Problem(cone, ORIGIN, cone, UNIT)
BOXED = Problem(
    cone, ORIGIN, lambda x: cone(x) - 0.1, UNIT, zo.Box([-0.1, -0.7, -0.1], [0.7, 0, 0.1])
)
STOCHASTIC = Problem(
    zo.Stochastic(tilted), ORIGIN, cone, {**UNIT, "lipschitz": 1.06, "feedback": "stochastic"}
)
NOISY = Problem(zo.Noisy(hashed_noise), ORIGIN, cone, {**UNIT, "feedback": "noisy", "noise": 0.02})


def _portfolio():
    def f(x):
        return np.abs(x - [0.9, 0.1, 0.0]).max(axis=-1)

    constants = {"dim": 3, "lipschitz": 1.0, "lipschitz2": 1.0, "radius": 2.0, "p": 1}
    return Problem(f, (np.full(3, 1 / 3),), f, constants, zo.Simplex())


def _strongly_convex():
    """|x - c| / 2 + |x - c|^2 / 2, whose slope on the box is at most 2."""

    def f(x):
        return cone(x) / 2 + cone(x) ** 2 / 2

    return Problem(
        f, ORIGIN, f, {**UNIT, "lipschitz": 2.0, "mu": 1.0}, zo.Box([0, -1, -0.5], [1, 0, 0.5])
    )


def _elastic_net(f, **constants):
    """A linear black box plus known terms, so the minimiser is a soft threshold."""
    best = soft(CENTRE, 0.1)

    def total(x):
        return -x @ CENTRE + 0.1 * np.abs(x).sum() + x @ x / 2

    objective = zo.composite(f, l1=0.1, l2=1.0)
    return Problem(objective, ORIGIN, lambda x: total(x) - total(best), {**UNIT, **constants})


def _regression():
    """Least absolute deviations on 42 rows of length 1, which minibatches of 5 do not divide."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(42, 3))
    rows /= norm(rows, axis=1, keepdims=True)
    targets = rows @ CENTRE + rng.laplace(0, 0.05, 42)
    dual = linprog(-targets, A_eq=rows.T, b_eq=np.zeros(3), bounds=(-1 / 42, 1 / 42))

    def loss(x, indices=slice(None)):
        return np.abs(x @ rows[indices].T - targets[indices]).mean(axis=-1)

    constants = {**UNIT, "radius": 1.1, "feedback": "stochastic"}
    return Problem(zo.FiniteSum(loss, 42, 5), ORIGIN, lambda x: loss(x) + dual.fun, constants)


PAYOFF = np.array([[0.3, -0.2, -0.5], [-0.3, 0.4, -0.4], [0.5, 0.5, 0.2]])
GAME_SLOPES = norm(PAYOFF, axis=0).max(), norm(PAYOFF, axis=1).max()


def _game():
    """A matrix game whose equilibrium mixes two of each player's three strategies."""

    def f(x, y):
        return (x @ PAYOFF * y).sum(axis=-1)

    def gap(x, y):
        return (x @ PAYOFF).max() - (PAYOFF @ y).min()

    constants = {"dim": (3, 3), "lipschitz": np.hypot(*GAME_SLOPES), "radius": 1.16}
    return Problem(f, (np.full(3, 1 / 3),) * 2, gap, constants, zo.Simplex())


COUPLING = np.array([[0.3, -0.2], [0.1, 0.2]])


def _saddle(mu_x, mu_y, bound, lipschitz):
    """h(x) + y A x - h(y). Each player ends at a kink in one entry and off it in the other."""
    pull = np.array([0.3, 0.0])

    def own(v, mu):
        return 0.1 * np.abs(v).sum(axis=-1) + mu * (v * v).sum(axis=-1) / 2 + v @ pull

    def f(x, y):
        return own(x, mu_x) + (y @ COUPLING * x).sum(axis=-1) - own(y, mu_y)

    def gap(x, y):
        reply_x = np.clip(soft(-y @ COUPLING - pull, 0.1) / mu_x, -bound, bound)
        reply_y = np.clip(soft(COUPLING @ x - pull, 0.1) / mu_y, -bound, bound)
        return f(x, reply_y) - f(reply_x, y)

    constants = {"dim": (2, 2), "lipschitz": lipschitz, "radius": 2.0, "mu": (mu_x, mu_y)}
    domain = zo.Box(-bound, bound) if bound < np.inf else None
    return Problem(f, (np.array([0.5, -0.5]), np.array([0.5, 0.5])), gap, constants, domain)


PORTFOLIO, STRONG, REGRESSION, GAME = _portfolio(), _strongly_convex(), _regression(), _game()
ELASTIC = _elastic_net(lambda x: -x @ CENTRE)
RANDOM_ELASTIC = _elastic_net(
    zo.Stochastic(lambda x, seed: tilted(x, seed) - cone(x) - x @ CENTRE),
    lipschitz=1.06,
    feedback="stochastic",
)
SUMMED_ELASTIC = _elastic_net(
    zo.FiniteSum(lambda x, indices: -x @ (CENTRE + SPREAD[indices].mean(axis=0)), 6, 2),
    lipschitz=1.05,
    feedback="stochastic",
)
RANDOM_SUM = _elastic_net(
    zo.FiniteSum(
        lambda x, indices, seed: SUMMED_ELASTIC.f.f(x, indices) + tilted(x, seed) - cone(x),
        m=6,
        batch_size=2,
        seeded=True,
    ),
    lipschitz=1.1,
    feedback="stochastic",
)
SADDLE = _saddle(2.0, 2.0, 0.5, lipschitz=2.7)
LOPSIDED = _saddle(0.5, 1.0, 0.5, lipschitz=1.8)
FREE_SADDLE = _saddle(0.5, 1.0, np.inf, lipschitz=1.8)
