"""Time to an answer when call times scatter: waiting, skipping stragglers, or never waiting."""

import time
import zlib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.clock import Simulated
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, catalogue
from benchmarks.report import table
from benchmarks.runs import geometric_mean
from zosmooth._types import Array

TITLE = "Uneven call times"

SEEDS, WORKERS, GAP = 3, (8, 32), 1e-3
PROBLEMS = "^(lad|quadratic_ill|cb3|cheb|logistic|rosenbrock)-10$|^(lad|quadratic_ill)-30$"
MODES = {"wait": {}, "skip": {"stragglers": "skip"}, "asynchronous": {"asynchronous": True}}
BUDGETS = {"100 (d + 1)": 100, "the default": 0}
REAL, MEDIAN = "real processes", 0.5


def simulated(instance: Instance, mode: str, workers: int, multiple: int, seed: int) -> Row:
    site, budget = Simulated(workers, seed), multiple * (len(instance.x0) + 1) or None
    options = {"target": instance.optimum + GAP * instance.initial_gap, "seed": seed, **MODES[mode]}
    result = zo.minimize(
        lambda x: instance.f(x[None])[0], instance.x0, workers=site, budget=budget, **options
    )
    reached = result.status == zo.Status.TARGET
    return {"time": site.now, "busy": site.busy, "calls": result.nfev, "reached": reached}


def real(instance: Instance, workers: int, median: float) -> Row:
    """The busy share, from the start of the first call to that of the last."""
    rows = instance.f

    def f(x: Array) -> tuple[float, list[float]]:
        began = time.time()
        time.sleep(median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal())
        return rows(x[None])[0], [began, time.time()]

    options = {"workers": workers, "budget": 30 * workers, "limits": [(0, None)] * 2, "seed": 0}
    calls = zo.minimize(f, instance.x0, asynchronous=True, **options).evaluations
    starts, ends = calls.outputs.T
    work, span = (ends.clip(None, starts.max()) - starts).sum(), np.ptp(starts)
    return {"time": span, "busy": work / (span * workers), "calls": len(calls), "reached": True}


def measure(options: Options) -> Iterator[Row]:
    problems = catalogue("^lad-10$" if options.quick else PROBLEMS)
    sizes, budgets = WORKERS[: 1 if options.quick else None], list(BUDGETS)[options.quick :]
    for problem, workers, budget in product(problems, sizes, budgets):
        name = f"{problem.name}, {workers} workers, {budget}"
        for seed, mode in product(range(options.seeds), MODES):
            if options.wants(mode, name) and (name, mode, seed) not in options.stored:
                own = simulated(problem.instance, mode, workers, BUDGETS[budget], seed)
                row = {"problem": name, "solver": mode, "seed": seed}
                yield row | {"workers": workers, "budget": budget} | own
    for workers in sizes * (not options.quick):
        name = f"{REAL}, {workers} workers"
        if options.wants("asynchronous", name) and (name, "asynchronous", 0) not in options.stored:
            row = {"problem": name, "solver": "asynchronous", "seed": 0, "workers": workers}
            yield row | {"budget": REAL} | real(catalogue("^lad-10$")[0].instance, workers, MEDIAN)


def render(results: pd.DataFrame, images: Path) -> str:
    on_clock, rows = results[results.budget != REAL], []
    for (budget, workers), runs in on_clock.groupby(["budget", "workers"]):
        medians = runs.groupby(["problem", "solver"]).median(numeric_only=True).unstack()
        medians = medians[(medians.reached == 1).all(axis=1)]
        for mode in MODES:
            ratios = (geometric_mean(medians[c][mode] / medians[c].wait) for c in ("time", "calls"))
            own = runs[runs.solver == mode]
            cells = f"{own.busy.mean():.0%}", f"{own.reached.sum()} of {len(own)}"
            rows.append([budget, str(workers), f"`{mode}`", *(f"{r:.2f}" for r in ratios), *cells])
    header = ["budget", "workers", "mode", "time", "calls", "workers busy", "runs that reached it"]
    shares = (f"{r.busy:.0%} of {r.workers}" for r in results[results.budget == REAL].itertuples())
    return (
        f"The time and the calls to gap {GAP:g}, as a share of those of the run that waits. Calls "
        "take log-normal times with sigma = 1 on a simulated clock, so own time does not count. "
        "The problems are six families at d = 10 and two at d = 30, smooth and kinked. The shares "
        f"are geometric means of medians of {on_clock.seed.nunique()} seeds, over the problems on "
        f"which each mode reached the gap.\n\n{table(header, rows)}\n\n"
        f"On real processes, with a median of {MEDIAN:g} s a call at d = 10, an asynchronous run "
        f"keeps {' and '.join(shares) or 'most'} workers busy."
    )
