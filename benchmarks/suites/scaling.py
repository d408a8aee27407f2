"""Time and memory from d = 1,000 to d = 1,000,000."""

import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.problems.tuning import l1
from benchmarks.report import table
from benchmarks.timing import Stopwatch

TITLE = "Up to a million variables"

STATUS = Path("/proc/self/status")


def peak_megabytes() -> float:
    """Linux only. `getrusage` will not do: a child inherits its parent's peak."""
    if not STATUS.exists():
        return np.nan
    return int(re.search(r"VmHWM:\s*(\d+)", STATUS.read_text())[1]) * 1024 / 1e6


def trial(dim: int, budget: int) -> Row:
    before, instance = peak_megabytes(), l1(dim, np.random.default_rng(0))
    with threadpool_limits(1):
        minimize, f = zo.minimize, Stopwatch(instance.f)
        result = minimize(f, instance.x0, vectorized=True, budget=budget, seed=0)
    return {
        "dim": dim,
        "calls": f.calls,
        "microseconds": f.microseconds_per_call(),
        "peak": peak_megabytes(),
        "added": peak_megabytes() - before,
        "progress": 1 - instance.gap(result.fun),
    }


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth"):
        return
    for power in range(3, 5 if options.quick else 7):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            yield fresh.submit(trial, 10**power, 500 if options.quick else 5000).result()


def render(results: pd.DataFrame, images: Path) -> str:
    rows = [
        [f"{r.dim:,}", f"{r.calls:,}", r.microseconds, r.peak, r.added, r.progress]
        for r in results.itertuples()
    ]
    header = ["d", "calls", "own microseconds a call", "peak MB", "of which the run's", "1 - gap"]
    return (
        "One run on `l1` in a fresh process for each d, with one thread and the same budget.\n\n"
        + table(header, rows)
    )
