"""Time to an answer when call times scatter, with and without waiting for the slowest."""

import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, catalogue
from benchmarks.report import table
from benchmarks.runs import geometric_mean
from zosmooth._types import Array

TITLE = "Stragglers"

SEEDS, WORKERS, MEDIAN, GAP = 3, 32, 0.03, 1e-3
PROBLEMS = "^(lad|quadratic_ill)-(10|30)$|^(cheb-30|cb3-30|lasso-50|rosenbrock-10)$"
MODES = "wait", "skip"


def timed(instance: Instance, mode: str, workers: int, median: float, seed: int) -> Row:
    rows = instance.f

    def f(x: Array) -> float:
        time.sleep(median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal())
        return rows(x[None])[0]

    began, target = time.perf_counter(), instance.optimum + GAP * instance.initial_gap
    options = {"workers": workers, "stragglers": mode, "target": target, "seed": seed}
    result = zo.minimize(f, instance.x0, **options)
    spent = {"calls": result.nfev, "rounds": result.rounds, "seconds": time.perf_counter() - began}
    return spent | {"reached": result.status == zo.Status.TARGET}


def measure(options: Options) -> Iterator[Row]:
    workers, median = (4, 1e-4) if options.quick else (WORKERS, MEDIAN)
    for problem in catalogue("^lad-10$" if options.quick else PROBLEMS):
        for seed in range(options.seeds if options.wants("zosmooth", problem.name) else 0):
            for mode in MODES:
                if (problem.name, mode, seed) not in options.stored:
                    own = timed(problem.instance, mode, workers, median, seed)
                    yield {"problem": problem.name, "solver": mode, "seed": seed} | own


def render(results: pd.DataFrame, images: Path) -> str:
    medians = results.groupby(["problem", "solver"], sort=False).median().unstack()
    ratios = medians.seconds.skip / medians.seconds.wait
    rows = [
        [name]
        + [f"{r.seconds[m]:.1f} s, {r.calls[m]:,.0f} calls" for m in MODES]
        + [f"{ratios[name]:.2f}"]
        for name, r in medians.iterrows()
    ]
    return (
        f"The time and calls to gap {GAP:g} on {WORKERS} worker processes, the median of "
        f"{results.seed.nunique()} seeds. A call sleeps for a log-normal time, with a median of "
        f"{1000 * MEDIAN:g} ms and sigma = 1, which is fixed for each point. "
        f"{results.reached.sum()} of the {len(results)} runs reached the gap.\n\n"
        f"{table(['problem', *(f'`{mode}`' for mode in MODES), 'ratio of times'], rows)}\n\n"
        f"By geometric mean, skipping takes {geometric_mean(ratios):.2f} of the time."
    )
