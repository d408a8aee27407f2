"""Time outside f per call, over whole runs, beside pycma's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, large, tuning
from benchmarks.report import table
from benchmarks.solvers import cma_strategy
from benchmarks.timing import Stopwatch

TITLE = "Own cost per call"

SEEDS, PYCMA_CALLS = 1, 10_000
FAMILIES = tuning.l1, tuning.cb3, large.scaled_l1_system


def zosmooth(instance: Instance, budget: int | None, seed: int) -> Row:
    minimize, f = zo.minimize, Stopwatch(instance.f)
    result = minimize(f, instance.x0, vectorized=True, budget=budget, seed=seed)
    own = {"zosmooth": f.microseconds_per_call(), "calls": f.calls}
    return own | {"gap": instance.gap(result.fun), "status": result.status.name.lower()}


def pycma(instance: Instance, budget: int, seed: int) -> float:
    strategy, f = cma_strategy(instance.x0, seed), Stopwatch(instance.f)
    while f.calls < budget:
        points = strategy.ask()
        strategy.tell(points, f(np.array(points)).tolist())
    return f.microseconds_per_call()


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth"):
        return
    for dim in (100,) if options.quick else (100, 1000):
        for build in FAMILIES[: 1 if options.quick else None]:
            problem = large.sized(build, dim)
            for seed in range(options.seeds):
                ours = zosmooth(problem.instance, 1000 if options.quick else None, seed)
                theirs = pycma(problem.instance, 500 if options.quick else PYCMA_CALLS, seed)
                yield {"problem": problem.name, "seed": seed, **ours, "pycma": theirs}


def render(results: pd.DataFrame, images: Path) -> str:
    rows = [
        [r.problem, r.calls, f"{r.status}, {r.gap:.0e}", r.zosmooth, r.pycma, r.zosmooth / r.pycma]
        for r in results.itertuples()
    ]
    header = ["problem", "our calls", "our end and gap", "zosmooth", "pycma", "zosmooth / pycma"]
    return (
        "Microseconds spent outside a vectorised f, per call, with one thread. zosmooth runs until "
        "it ends or has spent its default budget. pycma does the same work in each generation, so "
        f"it is timed over {PYCMA_CALLS:,} calls, without its set-up.\n\n{table(header, rows)}"
    )
