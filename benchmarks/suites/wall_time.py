"""Wall time on the a9a SVM, against pycma. Needs --data."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.problems import catalogue
from benchmarks.report import table
from benchmarks.runs import run
from benchmarks.solvers import SOLVERS

TITLE = "Wall time on a9a"


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth", "a9a-123"):
        return
    for a9a in catalogue("a9a", options.data):
        problem = replace(a9a, calls_per_dim=5 if options.quick else 1000)
        for solver in SOLVERS["zosmooth"], SOLVERS["CMA-ES"]:
            run(catalogue("l1-10$")[0], solver, 0, "1e-2")  # Imports are not timed.
            for seed in range(options.seeds):
                yield run(problem, solver, seed, "1e-3")


def render(results: pd.DataFrame, images: Path) -> str:
    results = results.assign(solved=results.ended == "solved").groupby("solver", sort=False)
    seconds = results.seconds.median()
    ratio = seconds["zosmooth"] / seconds["CMA-ES"]
    rows = [
        [solver, f"{r.solved.sum()} of {len(r)}", seconds[solver], r.calls.median()]
        for solver, r in results
    ]
    return (
        "Medians to gap 1e-3, f included, with the same vectorised f and one thread.\n\n"
        f"{table(['solver', 'seeds that reached it', 'seconds', 'calls'], rows)}\n\n"
        f"The ratio of times is {ratio:.3g}."
    )
