"""NIST's regressions and Moré and Wild's problems, as given and as users state them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import profiles
from benchmarks.meter import SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import outside
from benchmarks.problems.restated import STATEMENTS, restated
from benchmarks.report import save_figure, table
from benchmarks.runs import capped, run_all, tally
from benchmarks.solvers import OUTSIDE_PEERS, SLOW_PEER_GRADIENTS, SOLVERS

TITLE = "Problems that other people wrote"

SEEDS = 3
CONTESTANTS = ("zosmooth", *OUTSIDE_PEERS)
SETS = {"nist": "NIST", "more_wild": "Moré-Wild"}
STATED = {
    "": "as given",
    "rescaled": "each variable times a power of ten, 1e-6 to 1e6",
    "signs": "signs as bounds",
    "tight": "a tight box",
    "loose": "a box 1e3 to 1e12 times too wide",
}


def measure(options: Options) -> Iterator[Row]:
    problems, solvers = outside(options.data), CONTESTANTS
    if options.quick:
        problems, solvers = [p for p in problems if "rosenbrock-" in p.name], CONTESTANTS[:3]
    for solver in solvers:
        # NOMAD takes 7 s a run, and its default is one fixed seed.
        own = replace(options, seeds=1) if solver == "NOMAD" else options
        yield from run_all(problems, [solver], own)
    variants = [restated(problem, change) for change in STATEMENTS for problem in problems]
    yield from run_all(variants, ["zosmooth"], options)


def render(results: pd.DataFrame, images: Path) -> str:
    parts = results.problem.str.extract(r"(?:(\w+)/)?(nist|more_wild)/(\w+)/").fillna("")
    results = results.assign(statement=parts[0], group=parts[1].map(SETS) + ", " + parts[2])
    given = results[results.statement == ""]
    ours = results[results.solver == "zosmooth"]
    groups = dict(list(given.groupby("group", sort=False)))
    header = [f"{name} ({runs.problem.nunique()})" for name, runs in groups.items()]
    solvers = [name for name in CONTESTANTS if name in set(given.solver)]
    quick = [name for name in solvers if SOLVERS[name].most_gradients > SLOW_PEER_GRADIENTS]

    def rows(runs: pd.DataFrame, label: str, cell: Callable[[pd.DataFrame], str]) -> list[str]:
        return [label, *(cell(runs[runs.group == group]) for group in groups)]

    figure = profiles.panels({name: (runs, SOLVED) for name, runs in groups.items()}, solvers, 3)
    return "\n\n".join(
        [
            "Problems solved; cost; median rounds. The cost is in units of d + 1 calls.",
            table(["", *header], [rows(given[given.solver == s], s, tally) for s in quick]),
            f"The same within {SLOW_PEER_GRADIENTS} (d + 1) calls, which is what the last three "
            "get, and what a miss is then charged.",
            table(["", *header], [rows(given[given.solver == s], s, _capped) for s in solvers]),
            save_figure(figure, images, "profiles-outside", "Data profiles on outside problems"),
            "zosmooth on the same problems as users state them. No bound is active at the minimum.",
            table(
                ["", *header],
                [rows(ours[ours.statement == key], label, tally) for key, label in STATED.items()],
            ),
        ]
    )


def _capped(runs: pd.DataFrame) -> str:
    return tally(capped(runs, SLOW_PEER_GRADIENTS))
