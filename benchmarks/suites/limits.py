"""Problems with constraints: smooth, with kinks, and with six printed digits."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import profiles
from benchmarks.meter import SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import constrained
from benchmarks.report import save_figure, table
from benchmarks.row_solvers import FOR_LIMITS
from benchmarks.runs import capped, run_all, tally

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


def render(results: pd.DataFrame, images: Path) -> str:
    """A solver is shown on a set only if it has run on all of it."""
    kinds = results.problem.str.partition("/")[0]
    everyone = results.groupby(kinds).problem.transform("nunique")
    results = results[results.groupby([kinds, "solver"]).problem.transform("nunique") == everyone]
    groups = dict(
        list(results.groupby(results.problem.str.partition("/")[0].map(KINDS), sort=False))
    )
    groups = {name: groups[name] for name in KINDS.values() if name in groups}
    header = [f"{name} ({runs.problem.nunique()})" for name, runs in groups.items()]
    solvers = [name for name in FOR_LIMITS if name in set(results.solver)]
    rows = [
        [
            s,
            *(
                tally(capped(runs[runs.solver == s], constrained.BUDGET))
                for runs in groups.values()
            ),
        ]
        for s in solvers
    ]
    figure = profiles.panels({name: (runs, SOLVED) for name, runs in groups.items()}, solvers, 2)
    return "\n\n".join(
        [
            f"Problems solved within {constrained.BUDGET} (d + 1) calls; cost, in units of d + 1 "
            "calls; median rounds. A dash, or no row, means that a solver has not been measured on "
            "the whole set.",
            table(["", *header], rows),
            save_figure(figure, images, "profiles-limits", "Data profiles with constraints"),
        ]
    )
