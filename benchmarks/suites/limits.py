"""Problems with constraints: smooth, with kinks, and with six printed digits."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import profiles
from benchmarks.meter import SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import constrained
from benchmarks.report import blocks, save_figure
from benchmarks.row_solvers import FOR_LIMITS
from benchmarks.runs import capped, run_all, tallies

TITLE = "Limits on a call's outputs"

SEEDS = 3
KINDS = {
    "hs": "Hock-Schittkowski",
    "kinks": "with kinks",
    "digits": "with six digits",
    "coco": "bbob-constrained",
}


def measure(options: Options) -> Iterator[Row]:
    for problem in constrained.problems():
        solvers = [s for s in FOR_LIMITS if s != "SLSQP-wide" or "digits" in problem.name]
        if not options.quick:
            yield from run_all([problem], solvers, options, among=FOR_LIMITS)
        elif problem.family == "hs/HS71":
            yield from run_all([problem], solvers[:2], options, among=FOR_LIMITS)


def by_set(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A solver is kept on a set only if it has run on all of it."""
    kinds = results.problem.str.partition("/")[0].map(KINDS)
    everyone = results.groupby(kinds).problem.transform("nunique")
    whole = results.groupby([kinds, "solver"]).problem.transform("nunique") == everyone
    return {name: results[whole & (kinds == name)] for name in KINDS.values() if name in set(kinds)}


def render(results: pd.DataFrame, images: Path) -> str:
    groups = by_set(capped(results, constrained.BUDGET))
    solvers = [name for name in FOR_LIMITS if name in set(results.solver)]
    figure = profiles.panels({name: (runs, SOLVED) for name, runs in groups.items()}, solvers, 2)
    return "\n\n".join(
        [
            f"Within {constrained.BUDGET} (d + 1) calls. SLSQP-wide is for rounded outputs only.",
            blocks(groups, solvers, tallies()),
            save_figure(figure, images, "profiles-limits", "Data profiles with constraints"),
        ]
    )
