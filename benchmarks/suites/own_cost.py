"""Time outside f per call, beside pycma's and the time to draw d Gaussian numbers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.report import table, verdict
from benchmarks.solvers import cma_strategy
from benchmarks.timing import Stopwatch, seconds

TITLE = "Own cost per call"

TARGET = 1 / 20


def zosmooth(dim: int, budget: int, seed: int) -> float:
    f = Stopwatch(dim)
    zo.minimize(f, np.zeros(dim), vectorized=True, budget=budget, seed=seed)
    return f.microseconds_per_call()


def pycma(dim: int, budget: int, seed: int) -> float:
    strategy = cma_strategy(np.zeros(dim), seed)
    f = Stopwatch(dim)
    while f.calls < budget:
        points = strategy.ask()
        strategy.tell(points, f(points).tolist())
    return f.microseconds_per_call()


def floor(dim: int, seed: int) -> float:
    rng, rows = np.random.default_rng(seed), np.ones((1000, dim))
    return 1e6 * seconds(lambda: rng.standard_normal(out=rows)) / len(rows)


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth"):
        return
    for dim in (100,) if options.quick else (100, 1000):
        for seed in range(options.seeds):
            yield {
                "dim": dim,
                "seed": seed,
                "zosmooth": zosmooth(dim, (10 if options.quick else 50) * dim, seed),
                "pycma": pycma(dim, 500 if options.quick else 3000, seed),
                "floor": floor(dim, seed),
            }


def render(results: pd.DataFrame, images: Path) -> str:
    medians = results.groupby("dim").median().eval("ratio = zosmooth / pycma")
    rows = [
        [m.Index, m.zosmooth, m.pycma, m.floor, m.ratio, verdict(m.ratio <= TARGET)]
        for m in medians.itertuples()
    ]
    header = ["d", "zosmooth", "pycma", "d Gaussian numbers", "zosmooth / pycma", f"<= {TARGET}"]
    return (
        "Microseconds spent outside a vectorised f, per call, on `l1` with one thread: the median "
        "over seeds of runs of 50d calls (pycma: 3,000 calls, without its set-up).\n\n"
        + table(header, rows)
    )
