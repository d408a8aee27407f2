"""Rounded, rippled, loosely integrated and partly failing functions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import profiles
from benchmarks.meter import OUTSIDE_GAPS, SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import rough
from benchmarks.report import save_figure, table
from benchmarks.runs import run_all
from benchmarks.solvers import OUTSIDE_PEERS

TITLE = "Rough functions"

SEEDS = 3
CONTESTANTS = ("zosmooth", *OUTSIDE_PEERS)
LEVELS = (*OUTSIDE_GAPS, SOLVED)
MOMENTS = (25, rough.BUDGET)
KINDS = {"digits": "six digits", "ripple": "ripple", "ode": "ODE fits", "rugged": "rugged boxes"}


def measure(options: Options) -> Iterator[Row]:
    problems = rough.problems()
    if options.quick:
        return run_all([p for p in problems if p.dim == 2], CONTESTANTS[:2], options)
    return run_all(problems, CONTESTANTS, options)


def render(results: pd.DataFrame, images: Path) -> str:
    kinds = results.problem.str.partition("/")[0].map(KINDS)
    groups = dict(list(results.groupby(kinds, sort=False)))
    solvers = [name for name in CONTESTANTS if name in set(results.solver)]

    def cell(runs: pd.DataFrame) -> str:
        spent = runs[[f"calls_{level}" for level in LEVELS]].div(runs.dim + 1, axis=0).to_numpy()
        return " / ".join(f"{np.mean(spent <= moment):.0%}" for moment in MOMENTS)

    columns = groups | {"all": results}
    header = ["", *(f"{name} ({runs.problem.nunique()})" for name, runs in columns.items())]
    rows = [[s, *(cell(runs[runs.solver == s]) for runs in columns.values())] for s in solvers]
    figure = profiles.panels({name: (runs, "1e-3") for name, runs in groups.items()}, solvers, 4)
    return "\n\n".join(
        [
            f"The share of the gaps 1e-1, 1e-3 and 1e-5 that were reached after {MOMENTS[0]} / "
            f"{MOMENTS[1]} times d + 1 calls, over all seeds. The plot is for gap 1e-3.",
            table(header, rows),
            save_figure(figure, images, "profiles-rough", "Data profiles on rough functions"),
        ]
    )
