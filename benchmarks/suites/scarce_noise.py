"""Small budgets under noise, of 10 and 30 (d + 1) calls."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from benchmarks import noisy_solvers
from benchmarks.noisy_solvers import Answer, Oracle
from benchmarks.options import Options, Row
from benchmarks.problems import Problem, lopsided, scarce
from benchmarks.problems.simulators import Simulator
from benchmarks.report import table
from benchmarks.row_solvers import quiet
from benchmarks.runs import geometric_mean
from benchmarks.scarce_solvers import FIRST_STEP
from zosmooth._types import Array

TITLE = "Small budgets under noise"

SEEDS, MARKS, NOISES = 1, (10, 30), (1e-3, 1e-2)

METHOD = """\
The true gap at each solver's answer, as a geometric mean over the problems, with one seed each.
They are the bbob functions of 2 and 5 variables from [small budgets](#small-budgets), and the ten
convex problems of [additive noise](#minibatches-and-additive-noise), in a box. Each call has fresh
Gaussian noise, of 0.1% or 1% of the initial gap by turns. PyBADS and Py-BOBYQA run in their modes
for noise, and Optuna answers with its best trial. zosmooth spends a tenth of its calls on measuring
its answer."""


def _boxed(problem: Problem, noise: float) -> Simulator:
    """A problem with no box gets one that holds its minimum well off the centre."""
    own = problem.instance
    reach = 2 * np.abs(own.minimiser - own.x0).max()
    bounds = own.bounds or (own.x0 - reach, own.x0 + reach)

    def mean(x: Array) -> float:
        return float(own.f(x[None])[0])

    def sample(x: Array, seed: int) -> float:
        return mean(x) + noise * own.initial_gap * np.random.default_rng(seed).standard_normal()

    return Simulator(sample, mean, own.x0, own.optimum, 0, bounds, resolution=1e-6)


@quiet
def bads(f: Oracle) -> Answer:
    from pybads import BADS

    options = {"display": "off", "show_tips": False, "uncertainty_handling": True}
    options |= {"max_fun_evals": f.problem.budget, "random_seed": f.seed}
    logging.disable(logging.WARNING)
    try:
        solver = BADS(lambda z: f(z[None])[0], f.x0, f.low, f.high, f.low, f.high, options=options)
        return f.answer(solver.optimize().x)
    finally:
        logging.disable(logging.NOTSET)


@quiet
def optuna_gp(f: Oracle) -> Answer:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        sides = enumerate(zip(f.low, f.high, strict=True))
        return f(np.array([[trial.suggest_float(str(i), *pair) for i, pair in sides]]))[0]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=f.seed))
    study.enqueue_trial({str(i): z for i, z in enumerate(f.x0)})
    study.optimize(objective, f.problem.budget)
    return f.answer(np.array([*study.best_params.values()]))


@quiet
def cobyqa(f: Oracle) -> Answer:
    options = {"initial_tr_radius": FIRST_STEP, "maxfev": f.problem.budget}
    settings = {"method": "COBYQA", "bounds": optimize.Bounds(f.low, f.high), "options": options}
    return f.answer(optimize.minimize(lambda z: f(z[None])[0], f.x0, **settings).x)


SOLVERS: dict[str, Callable[[Oracle], Answer]] = {
    "zosmooth": noisy_solvers.zosmooth,
    "COBYQA": cobyqa,
    "Py-BOBYQA": noisy_solvers.bobyqa,
    "PyBADS": bads,
    "Optuna GP": optuna_gp,
}


def measure(options: Options) -> Iterator[Row]:
    problems = [p for p in scarce.problems() if p.family.startswith("bbob") and p.dim in (2, 5)]
    problems = problems[:1] if options.quick else problems + lopsided.PROBLEMS
    for name, solver in list(SOLVERS.items())[: 2 if options.quick else None]:
        for place, problem in enumerate(problems):
            if not options.wants(name, problem.name) or (problem.name, name, 0) in options.stored:
                continue
            own = _boxed(problem, NOISES[place % 2])
            row: Row = {"problem": problem.name, "solver": name, "seed": 0}
            for mark in MARKS:
                oracle = Oracle(replace(own, budget=mark * (problem.dim + 1)), False, 0)
                row[f"gap_{mark}"] = own.gap(own.mean(solver(oracle).x))
            yield row | {"held_out": problem.held_out}


def render(results: pd.DataFrame, images: Path) -> str:
    """A solver is shown only if it has run on every problem."""
    counts, rows = results.solver.value_counts(), []
    solvers = [name for name in SOLVERS if counts.get(name) == counts.max()]
    for held_out, own in results.groupby("held_out"):
        for mark in MARKS:
            gaps = own.groupby("solver")[f"gap_{mark}"].agg(geometric_mean)[solvers]
            title = f"{'held out' if held_out else 'in view'} ({own.problem.nunique()})"
            ratio = gaps.iloc[0] / gaps.iloc[1:].min()
            rows.append(
                [title, f"{mark} (d + 1)", *(f"{gap:.2g}" for gap in gaps), round(ratio, 2)]
            )
    return f"{METHOD}\n\n{table(['problems', 'calls', *solvers, 'ours / the best'], rows)}"
