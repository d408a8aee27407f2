"""Functions as simulators compute them: rounded, rippled, with jumps and with failures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp

from benchmarks.problems import more_wild
from benchmarks.problems._base import Instance, Problem, conditioned
from benchmarks.problems._fits import Fit
from benchmarks.problems.restated import restated
from zosmooth._types import Array

BUDGET = 100
"""In units of d + 1 calls."""

SOLVED_GAP = 1e-5

SCATTERED = 0.08
"""The share of a rugged box that fails in scattered cells."""


def printed(values: Array) -> Array:
    """With six significant digits."""
    return np.array([float(f"{value:.6g}") for value in values])


def digits(instance: Instance, rng: Generator) -> Instance:
    best = float(printed([instance.optimum])[0])
    return replace(instance, f=lambda X: printed(instance.f(X)), optimum=best)


def ripple(instance: Instance, rng: Generator) -> Instance:
    """Moré and Wild's deterministic noise, of relative size 1e-3."""

    def f(X: Array) -> Array:
        one, two, most = (np.linalg.norm(X, order, axis=1) for order in (1, 2, np.inf))
        wave = 0.9 * np.sin(100 * one) * np.cos(100 * most) + 0.1 * np.cos(two)
        return instance.f(X) * (1 + 1e-3 * wave * (4 * wave**2 - 3))

    return replace(instance, f=f)


@dataclass(frozen=True)
class Model:
    """`rates(t, y, *parameters)`, to be fitted to all of y at 20 times up to `end`."""

    rates: Callable[..., list[float]]
    y0: tuple[float, ...]
    end: float
    truth: tuple[float, ...]

    def solution(self, parameters: Array, tolerance: float) -> Array:
        """NaN if the integration fails or crawls, as it does where the system turns stiff."""
        times, calls = np.linspace(0, self.end, 21)[1:], iter(range(int(200 * tolerance**-0.25)))

        def rates(t: float, y: Array) -> list[float]:
            next(calls)
            return self.rates(t, y, *parameters)

        accuracy = {"rtol": tolerance, "atol": 1e-3 * tolerance * max(np.abs(self.y0))}
        try:
            found = solve_ivp(rates, (0, self.end), self.y0, t_eval=times, **accuracy)
        except StopIteration:
            found = None
        return found.y.ravel() if found and found.success else np.full(20 * len(self.y0), np.nan)


MODELS = {
    "predator_prey": Model(
        lambda t, y, a, b, c, e: [(a - b * y[1]) * y[0], (e * y[0] - c) * y[1]],
        (30, 4),
        12,
        (0.55, 0.028, 0.84, 0.026),
    ),
    "epidemic": Model(
        lambda t, y, b, s, g: [-b * y[0] * y[2], b * y[0] * y[2] - s * y[1], s * y[1] - g * y[2]],
        (9990, 0, 10),
        100,
        (6e-5, 0.2, 0.14),
    ),
    "neuron": Model(
        lambda t, y, a, b, c: [c * (y[0] - y[0] ** 3 / 3 + y[1]), (a - y[0] - b * y[1]) / c],
        (-1, 1),
        8,
        (0.2, 0.2, 3),
    ),
    "drug": Model(
        lambda t, y, ka, most, half, out, back: [
            -ka * y[0],
            ka * y[0] - most * y[1] / (half + y[1]) - out * y[1] + back * y[2],
            out * y[1] - back * y[2],
        ],
        (500, 0, 0),
        24,
        (0.9, 40, 80, 0.35, 0.15),
    ),
}


def ode(model: Model, tolerance: float, dim: int, rng: Generator) -> Instance:
    """Least squares to data with 2% noise, from parameters that are out by up to a factor 2.

    The minimum is that of the accurate solution.
    """
    exact = model.solution(np.array(model.truth), 1e-10)
    data = exact * rng.normal(1, 0.02, len(exact))
    loose, accurate = (
        Fit(lambda x, tolerance=each: model.solution(x, tolerance) - data, "squares")
        for each in (tolerance, 1e-10)
    )
    best = accurate.minimiser_near(np.array(model.truth))
    x0 = model.truth * 2 ** rng.uniform(-1, 1, dim)
    return Instance(loose.f, x0, accurate.value(best), best, solved_gap=SOLVED_GAP)


def rugged(kind: int, dim: int, rng: Generator) -> Instance:
    """A bowl in a box, with jumps, six printed digits and a third of the volume failing.

    Each of 3d planes adds a jump and a sawtooth on the side away from the minimiser. f fails beyond
    a curved wall, and in scattered cells. Odd kinds have kinks. From kind 4 on, f falls towards the
    wall and the minimiser lies on it.
    """
    best, root = rng.uniform(0.2, 0.8, dim), conditioned(dim, 5, rng)
    normals, wall = rng.standard_normal((3 * dim, dim)), rng.standard_normal(dim)
    offsets = rng.uniform(0.02, 0.5, 3 * dim) * np.linalg.norm(normals, axis=1)
    heights = rng.uniform(0, 1, 3 * dim)
    cell_codes, sample = rng.uniform(0, 1, dim), rng.uniform(0, 1, (4000, dim))

    def bowl(U: Array) -> Array:
        r = (U - best) @ root
        return np.abs(r).sum(axis=1) if kind % 2 else (r**2).sum(axis=1)

    def beyond(U: Array) -> Array:
        return (U - best) @ wall + bend * ((U - best) ** 2).sum(axis=1)

    def scattered(U: Array) -> Array:
        return (np.round((U - best) / 0.07) @ cell_codes + 0.5) % 1 < SCATTERED

    within = (2 / 3) / (1 - SCATTERED)
    if kind < 4:
        bend, push = 0.5 * (-1) ** (kind // 2), 0.0
        edge = max(np.quantile(beyond(sample), within), 1e-3)
    else:
        ratios = (sample - best) @ wall / ((sample - best) ** 2).sum(axis=1)
        bend, push, edge = -np.quantile(ratios, within), 1 / np.linalg.norm(wall), 0.0
    unit = np.median(bowl(sample))

    def value(U: Array) -> Array:
        along = (U - best) @ normals.T / offsets
        jumps = ((along > 1) + 0.2 * (np.maximum(along, 0) % 1)) @ heights / heights.sum()
        total = 1 + bowl(U) / unit + 0.5 * jumps - push * beyond(U)
        return np.where((beyond(U) > edge) | scattered(U), np.nan, printed(total))

    starts = value(sample)
    x0 = sample[np.nanargmin(np.abs(starts - np.nanquantile(starts, 0.7)))]
    box = np.zeros(dim), np.ones(dim)
    instance = Instance(value, x0, 1.0, best, box, solved_gap=SOLVED_GAP)
    return instance.in_units(10 ** rng.uniform(-2, 2, dim))


def problems() -> list[Problem]:
    squares = [
        replace(problem, calls_per_dim=BUDGET, extra_calls=BUDGET)
        for problem in more_wild.problems()
        if "/squares/" in problem.name
    ]
    return [
        *(restated(problem, change) for change in (digits, ripple) for problem in squares),
        *(
            Problem.outside(f"ode/{name}.{power}", len(model.truth), build, BUDGET)
            for name, model in MODELS.items()
            for power in (2, 3, 4)
            for build in [partial(ode, model, 10.0**-power)]
        ),
        *(
            Problem.outside(f"rugged/{kind}", dim, partial(rugged, kind), BUDGET)
            for dim in (3, 5, 8)
            for kind in range(8)
        ),
    ]
