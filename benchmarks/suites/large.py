"""Calls from d = 1,000 to 10,000, beside L-BFGS-B with differences."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import zosmooth as zo
from benchmarks.meter import Meter
from benchmarks.options import Options, Row
from benchmarks.problems import large, tuning
from benchmarks.report import table
from benchmarks.runs import geometric_mean, run_all
from benchmarks.solvers import Solver
from zosmooth._types import Array

TITLE = "Many variables"

SEEDS, GAPS, BLOCK = 1, ("1e-3", "1e-4"), 16
SEAMS = 64, 2000
SEAM_FAMILIES = tuning.l1, large.weighted_l1, tuning.lq, large.scaled_l1_system


def in_blocks(meter: Meter, points: Iterable[Array]) -> Array:
    """A few points at a time, which fit in the processor's cache."""
    points = iter(points)
    blocks = iter(lambda: list(islice(points, BLOCK)), [])
    return np.concatenate([meter.extended(np.array(block), new_round=False) for block in blocks])


def ours(meter: Meter, seed: int) -> None:
    options = {"vectorized": True, "budget": meter.budget, "seed": seed}
    zo.minimize(lambda X: in_blocks(meter, X), meter.instance.x0, **options)


def lbfgsb(meter: Meter, seed: int) -> None:
    options = dict.fromkeys(("maxiter", "maxfun"), meter.budget)
    options["workers"] = lambda _, points: in_blocks(meter, points)[:, None]
    x0 = meter.instance.x0
    optimize.minimize(lambda x: in_blocks(meter, [x])[0], x0, method="L-BFGS-B", options=options)


SOLVERS = {"zosmooth": Solver("zosmooth", ours), "L-BFGS-B": Solver("L-BFGS-B", lbfgsb, False)}


def measure(options: Options) -> Iterator[Row]:
    if options.quick:
        problem = replace(large.sized(tuning.cb3, 1000), calls_per_dim=8)
        yield from run_all([problem], SOLVERS, options, GAPS[-1], SOLVERS)
        return
    seams = [large.sized(f, d + more) for d in SEAMS for more in (0, 1) for f in SEAM_FAMILIES]
    yield from run_all(seams, ["zosmooth"], options, GAPS[-1], SOLVERS)
    yield from run_all(large.problems(options.data), SOLVERS, options, GAPS[-1], SOLVERS)


def render(results: pd.DataFrame, images: Path) -> str:
    def cell(run: pd.Series) -> str:
        calls = [run[f"calls_{gap}"] / run.dim for gap in GAPS]
        shown = " / ".join("-" if np.isnan(each) else f"{each:.0f}" for each in calls)
        return shown + f" (gap {run.gap:.0e})" * bool(np.isnan(calls[-1]))

    def mean(runs: pd.DataFrame) -> str:
        return f"{geometric_mean(runs[f'calls_{GAPS[0]}'].fillna(runs.budget) / runs.dim):.0f}"

    raced = results[results.groupby("problem").solver.transform("nunique") == len(SOLVERS)]
    rows = [
        [problem, *(cell(runs[runs.solver == name].iloc[0]) for name in SOLVERS)]
        for problem, runs in raced.sort_values("dim", kind="stable").groupby("problem", sort=False)
    ]
    rows += [
        [f"**geometric mean to {GAPS[0]}, d = {dim:,}**"]
        + [mean(runs[runs.solver == name]) for name in SOLVERS]
        for dim, runs in raced[raced.dim.isin(large.DIMS)].groupby("dim")
    ]
    names = tuple(f"{build.__name__}-" for build in SEAM_FAMILIES)
    seams = results[results.problem.str.startswith(names) & ~results.dim.isin(large.DIMS)]
    across = ", ".join(f"{mean(runs)} at d = {dim:,}" for dim, runs in seams.groupby("dim"))
    return (
        f"Calls, in units of d, to the gaps {' / '.join(GAPS)} within {large.GRADIENTS}d calls, "
        "for one seed. A miss shows the gap at which the run ended, and in a mean it is charged "
        "the budget. zosmooth was tuned on problems like these, but not on `crescent`.\n\n"
        + table(["problem", *SOLVERS], rows)
        + f"\n\nThe method changes above d = {SEAMS[0]}. On four of these families, its mean cost "
        f"is {across}." * bool(across)
    )
