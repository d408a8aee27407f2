"""Run zosmooth alone on the tuning problems, against the peers' stored results. Stores nothing."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import store, summary
from benchmarks.problems import Problem, catalogue
from benchmarks.runs import geometric_mean, run
from benchmarks.solvers import SOLVERS, Solver

LINE = "{:<21}{:>13}{:>9}{:>7}  {:>13}{:>13}{:>13} {}"


def compare(
    problems: Iterable[Problem], seeds: int = 3, solver: Solver = SOLVERS["zosmooth"]
) -> pd.DataFrame:
    """Print a line for each problem as it ends, and return the `head_to_head` table."""
    stored = store.load(store.RESULTS / "comparison.csv")
    peers = stored[stored.solver != "zosmooth"]
    print(
        LINE.format("calls / rounds", "zosmooth", "worst", "stalls", "CMA-ES", "BFGS", "best", "")
    )
    tables = []
    for problem in problems:
        with threadpool_limits(1):
            ours = pd.DataFrame([run(problem, solver, seed, summary.GAP) for seed in range(seeds)])
        both = [ours.assign(solver="zosmooth"), peers[peers.problem == problem.name]]
        tables.append(summary.head_to_head(pd.concat(both, ignore_index=True)))
        row = tables[-1].iloc[0]
        own, *others = (
            summary.cost_cell(*(row[who + key] for key in ("calls", "rounds", "dim", "solved")))
            for who in ("", "cma_", "bfgs_", "best_")
        )
        all_solved = (ours.ended == "solved").all()
        worst = f"{ours.calls.max() / problem.dim:.0f}d" if all_solved else f"{ours.gap.max():.0e}"
        print(
            LINE.format(problem.name, own, worst, row.stalls, *others, row.best_solver), flush=True
        )
    return pd.concat(tables)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tune", description=__doc__)
    parser.add_argument("problems", nargs="?", default="", help="a regular expression: 'lad|10$'")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--data", type=Path, help="the folder of abalone_scale.bz2 and a9a.bz2")
    arguments = parser.parse_args()
    if not (selected := catalogue(arguments.problems, arguments.data)):
        parser.error(f"no tuning problem matches {arguments.problems!r}")
    versus = compare(selected, arguments.seeds)
    for cost in "calls", "rounds":
        ratio = geometric_mean(versus[cost] / versus[f"best_{cost}"])
        print(f"{cost} / the best peer's: {ratio:.3g}")
