"""NIST's regressions and Moré and Wild's problems, as given and as users state them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import profiles
from benchmarks.meter import SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import outside
from benchmarks.problems.restated import STATEMENTS, restated
from benchmarks.report import blocks, save_figure
from benchmarks.runs import capped, run_all, tallies
from benchmarks.solvers import OUTSIDE_PEERS, SLOW_PEER_GRADIENTS, SOLVERS

TITLE = "Fits, given one number"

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
_PREFIX = f"^({'|'.join(change.__name__ for change in STATEMENTS)})/"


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


def by_set(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The runs on each collection under each loss."""
    parts = results.problem.str.extract(r"(nist|more_wild)/(\w+)/")
    names = parts[0].map(SETS) + ", " + parts[1]
    order = [f"{name}, {loss}" for name in SETS.values() for loss in ("squares", "l1", "linf")]
    return {name: results[names == name] for name in order if (names == name).any()}


def as_given(results: pd.DataFrame) -> pd.DataFrame:
    return results[results.problem.str.startswith(tuple(SETS))]


def render(results: pd.DataFrame, images: Path) -> str:
    given, ours = as_given(results), results[results.solver == "zosmooth"]
    solvers = [name for name in CONTESTANTS if name in set(given.solver)]
    quick = [name for name in solvers if SOLVERS[name].most_gradients > SLOW_PEER_GRADIENTS]
    statements = ours.problem.str.partition("/")[0].map(STATED).fillna(STATED[""])
    sets = by_set(given)
    figure = profiles.panels({name: (runs, SOLVED) for name, runs in sets.items()}, solvers, 3)
    stated = by_set(
        ours.assign(solver=statements, problem=ours.problem.str.replace(_PREFIX, "", regex=True))
    )
    return "\n\n".join(
        [
            "Each solver sees only the loss, as one number.",
            blocks(sets, quick, tallies()),
            save_figure(figure, images, "profiles-outside", "Data profiles on outside problems"),
            f"With a budget of {SLOW_PEER_GRADIENTS} (d + 1) calls for all, which lets in the "
            "peers whose own time is long. Their curves above end there.",
            blocks(by_set(capped(given, SLOW_PEER_GRADIENTS)), solvers, tallies()[:2]),
            "zosmooth on the same problems as users state them. No bound is active at the minimum.",
            blocks(stated, list(STATED.values()), tallies()[:2]),
        ]
    )
