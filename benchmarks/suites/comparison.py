"""Calls and rounds against the peers, at d <= 300."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import profiles, summary
from benchmarks.options import Options, Row
from benchmarks.problems import catalogue
from benchmarks.report import blocks, save_figure, table
from benchmarks.runs import geometric_mean, run_all, tallies

TITLE = "Kinks, with exact minima"

GAPS = ("1e-2", "1e-4", "1e-6")
EVERYWHERE = ("zosmooth", "CMA-ES", "CMA-ES-2d", "BFGS", "L-BFGS-B", "Powell")
SMALL, SMALL_DIM = ("Nelder-Mead", "COBYQA"), 12
QUICK_PROBLEMS = "^(lad|box_lad|simplex_lad|quadratic|rosenbrock)-10$"


def measure(options: Options) -> Iterator[Row]:
    if options.quick:
        yield from run_all(catalogue(QUICK_PROBLEMS), EVERYWHERE, options)
        return
    problems = catalogue(data=options.data, held_out=True)
    yield from run_all(problems, EVERYWHERE, options)
    yield from run_all([p for p in problems if p.dim <= SMALL_DIM], SMALL, options)


def render(results: pd.DataFrame, images: Path) -> str:
    held_out = results.problem.map(summary.traits().held_out)
    groups = {"held out": results[held_out], "tuning": results[~held_out]}
    groups = {name: runs for name, runs in groups.items() if len(runs)}
    columns = {name: runs[runs.solver.isin(EVERYWHERE)] for name, runs in groups.items()}
    columns[f"d <= {SMALL_DIM}"] = results[results.dim <= SMALL_DIM]
    solvers = [name for name in EVERYWHERE + SMALL if name in set(results.solver)]
    parts = [
        f"To gap {summary.GAP}, on problems whose minimum is known exactly. Most are convex and "
        f"have kinks. {' and '.join(SMALL)} make one call a round, and run only at "
        f"d <= {SMALL_DIM}.",
        blocks(columns, solvers, tallies(summary.GAP)),
    ]
    for name, runs in groups.items():
        figure, file = profiles.data_profiles(runs, EVERYWHERE, GAPS), name.replace(" ", "-")
        parts += [
            f"The {name} problems:",
            save_figure(figure, images, f"profiles-{file}", f"Data profiles, {name} problems"),
        ]
    if {"zosmooth", "CMA-ES", "BFGS"} <= set(results.solver):
        parts += ["### Where a peer wins", losses(summary.head_to_head(results))]
    return "\n\n".join(parts)


def losses(versus: pd.DataFrame) -> str:
    lost = versus[(versus.calls > versus.best_calls) | ~versus.solved]
    rows = [
        [family, ", ".join(f"{dim:.0f}" for dim in own.dim), ", ".join(own.best_solver.unique())]
        + [f"{geometric_mean(own[cost] / own[f'best_{cost}']):.2g}" for cost in ("calls", "rounds")]
        for family, own in lost.groupby(lost.index.str.rpartition("-").get_level_values(0))
    ]
    header = ["family", "d", "best peer", "our calls / its calls", "our rounds / its rounds"]
    return (
        f"Of the {len(versus)} problems, some peer needs fewer rounds on "
        f"{(versus.rounds > versus.fewest_rounds).sum()}, and fewer calls on these {len(lost)}."
        f"\n\n{table(header, rows)}"
    )
