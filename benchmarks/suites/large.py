"""Calls and rounds at d = 1000."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.problems import LARGE
from benchmarks.report import table, verdict
from benchmarks.runs import costs, run_all
from benchmarks.summary import cost_cell

TITLE = "Calls and rounds at d = 1000"

GAP = "1e-3"
SOLVERS = ("zosmooth", "CMA-ES-diagonal", "L-BFGS-B")


def measure(options: Options) -> Iterator[Row]:
    problems = [replace(LARGE[1], calls_per_dim=3)] if options.quick else LARGE
    return run_all(problems, SOLVERS, options, target=GAP)


def render(results: pd.DataFrame, images: Path) -> str:
    rows = []
    for problem, cost in costs(results, GAP).reset_index("solver").groupby("problem", sort=False):
        cells = {
            c.solver: cost_cell(c.calls, c.rounds, c.dim, c.solved)
            + ("" if c.solved else f" (gap {c.gap:.1e})")
            for c in cost.itertuples()
        }
        target = [verdict(met) for met in cost.solved[cost.solver == "zosmooth"]] or ["-"]
        rows.append([problem, *(cells.get(solver, "-") for solver in SOLVERS), *target])
    return (
        f"Median calls / rounds to gap {GAP}. The target is to reach it within the budget, "
        f"{(results.budget / results.dim).max():.0f}d calls. The optimum of `lad` is planted.\n\n"
        + table(["problem", *SOLVERS, "target"], rows)
    )
