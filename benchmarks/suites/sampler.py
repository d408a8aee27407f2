"""The sampler for Optuna, against Optuna's own, on the tuning of models."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.report import table
from benchmarks.row_solvers import quiet
from benchmarks.runs import geometric_mean

TITLE = "Tuning models with Optuna"

SEEDS, MARKS, SAMPLERS, FINEST = 3, (50, 100), ("zosmooth", "TPE", "GP"), 1e-3

METHOD = f"""\
Nine of scikit-learn's models are tuned for their cross-validated loss, with three to seven real,
whole, categorical and conditional parameters. Each sampler has its defaults and no enqueued trial.
The figure is by how much the best loss so far exceeds the least that any run found, as a share of
that, and at least {FINEST:g}. It is a geometric mean over the problems and {SEEDS} seeds."""


@quiet
def best_losses(objective: Callable[[Any], float], name: str, seed: int, trials: int) -> Any:
    import optuna

    from zosmooth.optuna import Sampler

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    kind = Sampler if name == "zosmooth" else getattr(optuna.samplers, f"{name}Sampler")
    study = optuna.create_study(sampler=kind(seed=seed))
    study.optimize(objective, trials, catch=ValueError)
    return np.fmin.accumulate(np.array([each.value for each in study.trials], float))


def measure(options: Options) -> Iterator[Row]:
    from benchmarks.problems.learners import PROBLEMS

    problems, samplers = (PROBLEMS[6:7], SAMPLERS[:2]) if options.quick else (PROBLEMS, SAMPLERS)
    for name, objective, seed in product(samplers, problems, range(options.seeds)):
        problem, held_out = objective.__name__, PROBLEMS.index(objective) % 3 == 2
        if options.wants(name, problem) and (problem, name, seed) not in options.stored:
            best = best_losses(objective, name, seed, MARKS[-1])
            row = {"problem": problem, "solver": name, "seed": seed, "held_out": held_out}
            yield row | {f"loss_{mark}": best[mark - 1] for mark in MARKS}


def render(results: pd.DataFrame, images: Path) -> str:
    least, rows = results.groupby("problem")[f"loss_{MARKS[-1]}"].transform("min"), []
    samplers = [name for name in SAMPLERS if name in set(results.solver)]
    for (held_out, own), mark in product(results.groupby("held_out"), MARKS):
        excess = (own[f"loss_{mark}"] / least[own.index] - 1).clip(FINEST)
        means = excess.groupby(own.solver).agg(geometric_mean).reindex(samplers)
        title = f"{'held out' if held_out else 'in view'} ({own.problem.nunique()})"
        rows.append([title, str(mark), *(f"{each:.2g}" for each in means)])
    return f"{METHOD}\n\n{table(['problems', 'trials', *samplers], rows)}"
