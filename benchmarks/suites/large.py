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
from benchmarks.report import Measure, blocks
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


def raced(results: pd.DataFrame) -> pd.DataFrame:
    return results[results.groupby("problem").solver.transform("nunique") == len(SOLVERS)]


def render(results: pd.DataFrame, images: Path) -> str:
    def solved(gap: str) -> Measure:
        return Measure(f"reached gap {gap}", lambda runs: runs[f"calls_{gap}"].count(), "d", max)

    def calls(runs: pd.DataFrame) -> float:
        return geometric_mean(runs[f"calls_{GAPS[0]}"].fillna(runs.budget) / runs.dim)

    columns = {
        f"d = {dim:,}" if dim in large.DIMS else f"colon-cancer, d = {dim:,}": runs
        for dim, runs in raced(results).groupby("dim")
    }
    measures = [*map(solved, GAPS), Measure(f"calls / d to gap {GAPS[0]}", calls, ".0f")]
    names = tuple(f"{build.__name__}-" for build in SEAM_FAMILIES)
    seams = results[results.problem.str.startswith(names) & ~results.dim.isin(large.DIMS)]
    across = ", ".join(f"{calls(runs):.0f} at d = {dim:,}" for dim, runs in seams.groupby("dim"))
    return (
        "Sums of absolute values, chained kinks and badly scaled systems, within "
        f"{large.GRADIENTS}d calls, for one seed. zosmooth was tuned on problems like these.\n\n"
        + blocks(columns, list(SOLVERS), measures)
        + f"\n\nThe method changes above d = {SEAMS[0]} and above d = {SEAMS[1]:,}. On four of "
        f"these families, calls / d are {across}." * bool(across)
    )
