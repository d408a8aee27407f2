"""Time outside f per call while the search for small budgets runs, beside COBYQA's."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.report import table
from benchmarks.timing import Stopwatch, seconds
from zosmooth._types import Array

TITLE = "Own cost with a small budget"

SEEDS, GRADIENTS = 3, 20
CASES = (10, 0), (10, 1000), (10, 10_000), (10, 100_000), (40, 0)
"""The variables, and the calls that are known at the start."""


def rosenbrock(X: Array) -> Array:
    return optimize.rosen(X.T)


def zosmooth(dim: int, known: int, seed: int, width: int | None) -> float:
    points = np.random.default_rng(seed).uniform(-2, 2, (known, dim))
    options = {"known": (points, rosenbrock(points))} if known else {}
    options |= {"budget": GRADIENTS * (dim + 1), "width": width, "seed": seed}
    minimize, f = zo.minimize, Stopwatch(rosenbrock)
    minimize(f, np.full(dim, -1.0), bounds=[(-2, 2)] * dim, vectorized=True, **options)
    return f.microseconds_per_call() / 1000


def cobyqa(dim: int) -> float:
    f, options = Stopwatch(rosenbrock), {"maxfev": GRADIENTS * (dim + 1)}
    x0, box = np.full(dim, -1.0), [(-2, 2)] * dim
    optimize.minimize(lambda x: f(x[None])[0], x0, method="COBYQA", bounds=box, options=options)
    return f.microseconds_per_call() / 1000


def whole_run(budget: int | None, seed: int) -> float:
    return seconds(lambda: zo.minimize(optimize.rosen, np.full(5, -1.0), budget=budget, seed=seed))


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth"):
        return
    whole_run(20, 0)  # loads what is imported at its first use
    for seed in range(options.seeds):
        whole = {"whole_default": whole_run(None, seed), "whole_searched": whole_run(600, seed)}
        for dim, known in CASES[: 1 if options.quick else None]:
            row: Row = {"dim": dim, "known": known, "seed": seed}
            row["zosmooth"] = zosmooth(dim, known, seed, None)
            row["width_1"] = zosmooth(dim, known, seed, 1)
            yield row | {"cobyqa": np.nan if known else cobyqa(dim)} | whole


def render(results: pd.DataFrame, images: Path) -> str:
    rows = [
        [dim, f"{known:,}", own.zosmooth, own.width_1, own.cobyqa, own.zosmooth / own.cobyqa]
        for (dim, known), own in results.groupby(["dim", "known"]).median().iterrows()
    ]
    header = ["d", "known calls", "zosmooth", "with `width=1`", "COBYQA", "zosmooth / COBYQA"]
    return (
        f"Milliseconds spent outside f, per call, over {GRADIENTS} (d + 1) calls of Rosenbrock's "
        f"function, with one thread: the median of {SEEDS} seeds. A model is fitted to a fixed "
        "number of calls, but finding those takes a pass through the table.\n\n"
        f"{table(header, rows)}\n\n"
        f"A whole run in 5 variables takes {results.whole_default.median():.2f} s with the default "
        f"budget, and {results.whole_searched.median():.2f} s with one of 600 calls, which opens "
        "with the search."
    )
