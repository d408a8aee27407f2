"""A short run on COCO's bbob suite: smooth, ill-conditioned and multimodal functions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.problems import Instance, Problem
from benchmarks.report import Measure, blocks
from benchmarks.runs import geometric_mean, run
from benchmarks.solvers import SOLVERS, Solver, pycma

TITLE = "COCO's bbob suite"

DIM = 10
GROUPS = {
    "separable (f1-f5)": range(1, 6),
    "moderately conditioned (f6-f9)": range(6, 10),
    "ill-conditioned (f10-f14)": range(10, 15),
    "multimodal, with global structure (f15-f19)": range(15, 20),
    "multimodal, with little structure (f20-f24)": range(20, 25),
}
ERRORS = np.logspace(2, -6, 41)
CONTESTANTS = (SOLVERS["zosmooth"], Solver("CMA-ES", partial(pycma, sigma=2.0)), SOLVERS["BFGS"])


def build(function: int, instance: int, dim: int, rng: object) -> Instance:
    """COCO measures f - f* itself."""
    import cocoex

    f = cocoex.BareProblem("bbob", function, dim, instance)
    return Instance(lambda X: np.array([f(x) for x in X]), np.zeros(dim), f.best_value(), unit=1.0)


def measure(options: Options) -> Iterator[Row]:
    for function in (1, 8) if options.quick else range(1, 25):
        for seed in range(options.seeds):
            problem = Problem(f"f{function}", DIM, partial(build, function, seed + 1))
            for solver in CONTESTANTS:
                if options.wants(solver.name, problem.name):
                    yield run(problem, solver, seed) | {"function": function}


def share(runs: pd.DataFrame) -> float:
    """Of the targets, the share that these runs reached."""
    return float(np.less_equal.outer(runs.gap.to_numpy(), ERRORS).mean())


def by_group(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = {name: runs[runs.function.isin(functions)] for name, functions in GROUPS.items()}
    return {name.partition(" (")[0]: own for name, own in groups.items() if len(own)}


def render(results: pd.DataFrame, images: Path) -> str:
    def calls(runs: pd.DataFrame) -> float:
        return geometric_mean(runs["calls_1e-6"].fillna(runs.budget)) / DIM

    measures = [
        Measure("targets reached", share, ".0%", max),
        Measure("calls / d to the last target", calls, ".0f"),
    ]
    return (
        f"The 24 functions at d = {DIM}, one instance a seed, from the origin, with no bounds and "
        f"1000d calls. There are {len(ERRORS)} targets for f - f*, from 100 down to 1e-6. pycma "
        "has sigma = 2, as is usual on this suite. No solver is restarted here: for that, see "
        "[many minima](#many-minima).\n\n"
        + blocks(by_group(results), [solver.name for solver in CONTESTANTS], measures)
    )
