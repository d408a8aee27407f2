"""Rounded, rippled, loosely integrated and partly failing functions."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import profiles
from benchmarks.meter import OUTSIDE_GAPS, SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import rough
from benchmarks.report import Measure, blocks, save_figure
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


def reached(runs: pd.DataFrame, moment: int = rough.BUDGET) -> float:
    """The share of the gaps that were reached within so many times d + 1 calls."""
    spent = runs[[f"calls_{level}" for level in LEVELS]].div(runs.dim + 1, axis=0)
    return float(np.mean(spent.to_numpy() <= moment))


def render(results: pd.DataFrame, images: Path) -> str:
    kinds = results.problem.str.partition("/")[0].map(KINDS)
    groups = {name: results[kinds == name] for name in KINDS.values() if name in set(kinds)}
    solvers = [name for name in CONTESTANTS if name in set(results.solver)]
    measures = [
        Measure(f"after {moment} (d + 1) calls", partial(reached, moment=moment), ".0%", max)
        for moment in MOMENTS
    ]
    figure = profiles.panels({name: (runs, "1e-3") for name, runs in groups.items()}, solvers, 4)
    return "\n\n".join(
        [
            "The share of the gaps 1e-1, 1e-3 and 1e-5 that were reached, over all seeds. The plot "
            "is for gap 1e-3.",
            blocks(groups | {"all": results}, solvers, measures),
            save_figure(figure, images, "profiles-rough", "Data profiles on rough functions"),
        ]
    )
