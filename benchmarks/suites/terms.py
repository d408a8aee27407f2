"""The same fits, for solvers that are given the residuals."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import profiles
from benchmarks.meter import SOLVED
from benchmarks.options import Options, Row
from benchmarks.problems import Problem, outside, tables
from benchmarks.report import blocks, save_figure, table
from benchmarks.row_solvers import FOR_TERMS
from benchmarks.runs import run_all, tallies
from benchmarks.suites.outside import by_set

TITLE = "Fits whose terms are known"

SEEDS = 3
PEERS = {"squares": ("least_squares", "DFO-LS"), "l1": ("SLSQP",), "linf": ("SLSQP",)}
TABLE_GAP, TABLE_GRADIENTS = 1e-6, 50


def measure(options: Options) -> Iterator[Row]:
    for problem in outside(options.data):
        if not options.quick or "rosenbrock-" in problem.name:
            peers = PEERS[problem.family.split("/")[1]][: 1 if options.quick else None]
            yield from run_all([problem], ["zosmooth", *peers], options, among=FOR_TERMS)
    if options.data and not options.quick:
        problems = map(_to_table_gap, tables.from_folder(options.data))
        yield from run_all(problems, ["zosmooth"], options, among=FOR_TERMS)


def _to_table_gap(problem: Problem) -> Problem:
    return Problem.outside(
        problem.family,
        problem.dim,
        lambda *_: replace(problem.instance, solved_gap=TABLE_GAP),
        TABLE_GRADIENTS,
    )


def render(results: pd.DataFrame, images: Path) -> str:
    groups = by_set(results)
    solvers = [name for name in FOR_TERMS if name in set(results.solver)]
    figure = profiles.panels({name: (runs, SOLVED) for name, runs in groups.items()}, solvers, 3)
    text = [
        "The same fits, for solvers that are given the residuals. A dash marks a loss that a "
        "solver does not take.",
        blocks(groups, solvers, tallies()),
        save_figure(figure, images, "profiles-terms", "Data profiles on fits with known terms"),
    ]
    if len(real := results[~results.problem.str.contains("/")]):
        real = real.assign(cost=real[f"calls_{SOLVED}"].fillna(real.budget) / (real.dim + 1))
        medians = real.groupby("problem", sort=False)[["cost", "rounds", "gap"]].median()
        text += [
            f"zosmooth on the paper's two data sets, with a term a row, to gap {TABLE_GAP:g}.",
            table(["", "calls / (d + 1)", "rounds", "gap"], medians.itertuples()),
        ]
    return "\n\n".join(text)
