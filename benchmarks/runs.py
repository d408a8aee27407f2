"""Metered runs, and what they cost."""

import time
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from benchmarks.meter import SOLVED, Finished, Meter
from benchmarks.options import Options, Row
from benchmarks.problems import Problem
from benchmarks.report import Measure
from benchmarks.solvers import SOLVERS, Solver


def run(problem: Problem, solver: Solver, seed: int, target: str | None = None) -> Row:
    """One run, until the gap `target` or the last. A gap that it missed has no calls or rounds."""
    budget = solver.budget(problem)
    meter = Meter(solver.given(problem.instance), budget, target)
    start, ended = time.perf_counter(), "stopped"
    try:
        solver.run(meter, seed)
    except Finished as reason:
        ended = str(reason)
    row: Row = {
        "problem": problem.name,
        "solver": solver.name,
        "seed": seed,
        "dim": problem.dim,
        "budget": budget,
        "ended": ended,
        "seconds": round(time.perf_counter() - start, 3),
        "calls": meter.calls,
        "rounds": meter.rounds,
        "gap": float(f"{meter.gap:.3g}"),
        "gap_halfway": float(f"{meter.gap_halfway:.3g}"),
    }
    for gap in meter.levels:
        row[f"calls_{gap}"], row[f"rounds_{gap}"] = meter.reached.get(gap, (np.nan, np.nan))
    return row


def run_all(
    problems: Iterable[Problem],
    solvers: Iterable[str],
    options: Options,
    target: str | None = None,
    among: Mapping[str, Solver] = SOLVERS,
) -> Iterator[Row]:
    """Every selected solver on every selected problem. A deterministic solver runs once."""
    for problem in problems:
        for solver in (among[name] for name in solvers if options.wants(name, problem.name)):
            for seed in range(options.seeds if solver.random else 1):
                if (problem.name, solver.name, seed) not in options.stored:
                    yield run(problem, solver, seed, target)


def costs(runs: pd.DataFrame, gap: str) -> pd.DataFrame:
    """Median `calls` and `rounds` to a gap, by (problem, solver), and whether most seeds `solved`.

    A miss is charged the whole budget, and the rounds that this would take at the run's own width.
    """
    charged = runs[["problem", "solver", "dim", "gap"]].assign(
        calls=runs[f"calls_{gap}"].fillna(runs.budget),
        rounds=runs[f"rounds_{gap}"].fillna(runs.budget * runs.rounds / runs.calls),
        solved=runs[f"calls_{gap}"].notna(),
    )
    medians = charged.groupby(["problem", "solver"], sort=False).median()
    return medians.assign(solved=medians.solved > 0.5)


def capped(runs: pd.DataFrame, gradients: float) -> pd.DataFrame:
    """The runs on outside problems as if none had had more than so many times d + 1 calls."""
    most, reached = gradients * (runs.dim + 1), [f"calls_{SOLVED}", f"rounds_{SOLVED}"]
    return runs.assign(budget=most, **runs[reached].where(runs[reached[0]] <= most))


def tallies(gap: str = SOLVED) -> list[Measure]:
    """What is reported of each solver on a set of problems."""

    def calls(runs: pd.DataFrame) -> float:
        cost = costs(runs, gap)
        return geometric_mean(cost.calls / (cost.dim + 1))

    return [
        Measure("problems solved", lambda runs: costs(runs, gap).solved.sum(), "d", max),
        Measure("calls / (d + 1)", calls, ".1f"),
        Measure("median rounds", lambda runs: costs(runs, gap).rounds.median(), ",.0f"),
    ]


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))
