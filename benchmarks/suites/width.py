"""Rounds against the width of a round, from d to 100d."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.problems import catalogue
from benchmarks.report import save_figure, table
from benchmarks.runs import costs, geometric_mean, run
from benchmarks.solvers import Solver, zosmooth
from benchmarks.summary import GAP

TITLE = "Trading calls for rounds"

PROBLEMS = "^(lad|lad_ill|cheb|cb3|box_lad|quadratic_ill)-30$|rosenbrock"
MULTIPLES = (1, 3, 10, 30, 100)


def measure(options: Options) -> Iterator[Row]:
    for problem in catalogue("^lad-10$" if options.quick else PROBLEMS):
        if not options.wants("zosmooth", problem.name):
            continue
        for multiple in MULTIPLES[::2] if options.quick else MULTIPLES:
            solver = Solver("zosmooth", partial(zosmooth, width=multiple * problem.dim))
            thousand_rounds = replace(problem, calls_per_dim=1000 * multiple)
            for seed in range(options.seeds):
                yield run(thousand_rounds, solver, seed, GAP) | {"multiple": multiple}


def render(results: pd.DataFrame, images: Path) -> str:
    from matplotlib.figure import Figure

    cost = pd.concat({m: costs(runs, GAP) for m, runs in results.groupby("multiple")}, names=["m"])
    multiples = sorted(set(results.multiple))
    widths = [f"{m}d" for m in multiples]
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axis = figure.subplots()
    rows = []
    for problem, own in cost.reset_index().groupby("problem", sort=False):
        axis.loglog(own.m, own.rounds.where(own.solved), marker="o", label=problem)
        rows.append([problem, *(f"{each:.0f}" for each in own.rounds)])
    for name in "rounds", "calls":
        shares = (cost[name] / cost[name][multiples[0]]).groupby("m").agg(geometric_mean)
        rows.append([f"*{name}, as a multiple of those at width d*", *(f"{s:.2f}" for s in shares)])
    axis.set(xlabel="width", ylabel=f"rounds to gap {GAP}")
    axis.set_xticks(multiples, widths)
    axis.set_yticks([10, 20, 50, 100, 200], ["10", "20", "50", "100", "200"])
    axis.minorticks_off()
    axis.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    return "\n\n".join(
        [
            f"Median rounds to gap {GAP} with `width=`, on a budget of 1,000 full rounds.",
            table(["width", *widths], rows),
            save_figure(figure, images, "rounds-by-width", "Rounds against width"),
        ]
    )
