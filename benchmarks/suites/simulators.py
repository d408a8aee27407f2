"""Random simulators, with and without shared seeds."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.noisy_solvers import SOLVERS, SPSA_GRID, Answer, Oracle
from benchmarks.options import Options, Row
from benchmarks.problems import simulators
from benchmarks.problems.simulators import Case

TITLE = "Random simulators"

SEEDS = 10
NAMES = (*SOLVERS, "SPSA")


def run(case: Case, solver: Callable[[Oracle], Answer], seed: int) -> Row:
    problem = case.build(seed)
    answer = solver(Oracle(problem, case.shared, seed))
    value = problem.mean(answer.x)
    excess = max(value - problem.start, 0.0)
    return {
        "seed": seed,
        "rounds": answer.rounds,
        "gap": float(f"{problem.gap(value):.3g}"),
        "errors_above_x0": round(excess / max(answer.stderr, 1e-300), 2) if excess else 0.0,
    }


def tuned_spsa(case: Case) -> Callable[[Oracle], Answer]:
    """SPSA has no defaults, so it gets the best setting of a grid, tried on a seed of its own."""
    return min(SPSA_GRID, key=lambda solver: run(case, solver, 14)["gap"])


def measure(options: Options) -> Iterator[Row]:
    for case in simulators.cases():
        for name in NAMES:
            seeds = [s for s in range(options.seeds) if (case.name, name, s) not in options.stored]
            if seeds and options.wants(name, case.name):
                solver = SOLVERS.get(name) or tuned_spsa(case)
                for seed in seeds:
                    yield {"problem": case.name, "solver": name} | run(case, solver, seed)
