"""Problems with constraints: Hock and Schittkowski's, and COCO's bbob-constrained.

The first are those of "Test Examples for Nonlinear Programming Codes" (1981) that have more than
bounds, in S2MPJ's translation, which optiprofiler carries. `hock_schittkowski.json` holds a
feasible point of each at which f has its published minimum. Where the translation's note of that is
missing or was not met, it is the best point that SLSQP found from 14 starts, given derivatives.
"""

import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.problems._base import Instance, Outputs, Problem
from benchmarks.problems._coco import coco_problem
from benchmarks.problems.restated import restated
from benchmarks.problems.rough import printed
from zosmooth._types import Array

BUDGET, COCO_BUDGET = 150, 500
"""In units of d + 1 calls."""

SOLVED_GAP, COCO_SOLVED_GAP = 1e-4, 1e-5
"""In units of max(1, |f*|), since a start may be infeasible; and of f(x0) - f*."""

MINIMISERS = Path(__file__).with_name("hock_schittkowski.json")

HEATING = {"HS88": 2, "HS89": 3, "HS90": 5, "HS91": 5, "HS92": 6}
"""In the translation each has six variables, of which so many enter the constraint."""

COCO_DIM, COCO_FUNCTIONS = 5, range(1, 55)


def _with_outputs(instance: Instance, outputs: Outputs) -> Instance:
    return replace(instance, f=lambda X: outputs.values(X, outputs.rows(X)), outputs=outputs)


def load(name: str) -> tuple[Outputs, Array, tuple[Array, Array]]:
    """The outputs, the start and the bounds. Linear constraints are outputs like the others."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    p = s2mpj_load(name)

    def at(x: Array) -> Array:
        parts = [p.fun(x)], p.aub @ x - p.bub, p.cub(x), p.aeq @ x - p.beq, p.ceq(x)
        return np.concatenate(parts)

    counts = p.m_linear_ub + p.m_nonlinear_ub, p.m_linear_eq + p.m_nonlinear_eq
    outputs = Outputs(at, inequalities=counts[0], equations=counts[1])
    return outputs, p.x0.clip(p.xl, p.xu), (p.xl, p.xu)


def heating(count: int, x: Array) -> Array:
    """The row of problems 88 to 92, which takes S2MPJ 50 ms: the time spent heating a slab, and the
    squared error of its final temperature, as a series of 30 terms, less the limit on that.
    """
    roots, gram, overlaps = _heat_series()
    remaining = np.cumsum(x[:count][::-1] ** 2)[::-1]
    switches = np.r_[1, 2 * (-1) ** np.arange(1, count)]
    modes = -(np.exp(-np.outer(roots**2, remaining)) @ switches + (-1) ** count)
    return np.array([x @ x, modes @ gram @ modes - 2 * overlaps @ modes + 2 / 15 - 1e-4])


@cache
def _heat_series() -> tuple[Array, Array, Array]:
    mu = np.pi * np.arange(30) + 0.8
    for _ in range(200):  # to the roots of mu tan(mu) = 1
        mu = np.pi * np.arange(30) + np.arctan(1 / mu)
    sizes = 2 * np.sin(mu) / (mu + np.sin(mu) * np.cos(mu))
    products = np.sinc(np.add.outer(mu, mu) / np.pi) + np.sinc(np.subtract.outer(mu, mu) / np.pi)
    return mu, np.outer(sizes, sizes) * products / 2, sizes * (np.sin(mu) / mu - np.cos(mu)) / mu**2


def _hock_schittkowski(name: str, best: Array, *_: object) -> Instance:
    outputs, x0, bounds = load(name)
    if name in HEATING:
        outputs = replace(outputs, at=partial(heating, HEATING[name]))
    optimum = float(outputs.at(best)[0])
    bounds = bounds if np.isfinite(bounds).any() else None
    unit = max(1.0, abs(optimum))
    return _with_outputs(
        Instance(np.sum, x0, optimum, best, bounds, solved_gap=SOLVED_GAP, unit=unit), outputs
    )


def kinks(instance: Instance, rng: Generator) -> Instance:
    """Only the worst inequality is reported, and f has a kink through its minimiser."""
    outputs, best = instance.outputs, instance.minimiser
    normal = rng.standard_normal(len(best))
    normal *= 0.1 * instance.unit / np.linalg.norm(normal) / np.maximum(np.abs(best), 1)

    def at(x: Array) -> Array:
        row = outputs.at(x)
        above, off = outputs.excesses(row)
        return np.r_[row[0] + abs(normal @ (x - best)), np.sort(above)[-1:], off]

    return _with_outputs(
        instance, replace(outputs, at=at, inequalities=min(outputs.inequalities, 1))
    )


def digits(instance: Instance, rng: Generator) -> Instance:
    """Six digits are printed, and each limit is at 5. It holds if it is out by one in the last."""
    outputs, level = instance.outputs, 5.0

    def at(x: Array) -> Array:
        row = outputs.at(x)
        return printed(np.r_[row[0], level + row[1:]])

    return _with_outputs(instance, replace(outputs, at=at, level=level, slack=1.1e-5))


def _coco(function: int, dim: int, rng: Generator) -> Instance:
    p, best = coco_problem("bbob-constrained", function, dim, 1)
    outputs = Outputs(lambda x: np.r_[p(x), p.constraint(x)], inequalities=p.number_of_constraints)
    bounds = p.lower_bounds, p.upper_bounds
    instance = Instance(
        np.sum, p.initial_solution, p(best), best, bounds, solved_gap=COCO_SOLVED_GAP
    )
    return _with_outputs(instance, outputs)


def problems() -> list[Problem]:
    given = [
        Problem.outside(
            f"hs/{name}", len(x), partial(_hock_schittkowski, name, np.array(x)), BUDGET
        )
        for name, x in json.loads(MINIMISERS.read_text()).items()
    ]
    coco = [
        Problem.outside(f"coco/f{number}", COCO_DIM, partial(_coco, number), COCO_BUDGET)
        for number in COCO_FUNCTIONS
    ]
    return [*given, *(restated(p, change) for change in (kinks, digits) for p in given), *coco]
