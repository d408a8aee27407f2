"""Whether "converged" can be believed, and what a run spends once it is accurate enough."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, Problem, catalogue, outside
from benchmarks.report import table
from benchmarks.runs import geometric_mean
from zosmooth._types import Array

TITLE = "What a run says of itself"

SEEDS = 3
LOOSE_TOL = 1e-4
NEGLIGIBLE = 1e-10
"""A value or a gain below this share of f(x0) counts as 0."""


def measure(options: Options) -> Iterator[Row]:
    convex = [p for p in catalogue() if p.dim <= 30 and p.convex and p.family != "simplex_lad"]
    for problem in convex[:1] if options.quick else [*outside(options.data), *convex]:
        if options.wants("zosmooth", problem.name):
            for seed in range(options.seeds):
                yield from (judged(problem, tol, seed) for tol in (None, LOOSE_TOL))


def judged(problem: Problem, tol: float | None, seed: int) -> Row:
    instance = problem.instance
    bounds = instance.bounds and optimize.Bounds(*instance.bounds)
    options = {"bounds": bounds, "budget": problem.budget, "tol": tol, "seed": seed}
    result = zo.minimize(instance.f, instance.x0, vectorized=True, **options)
    first = instance.optimum + instance.initial_gap
    zero = abs(instance.optimum) <= NEGLIGIBLE * abs(first)
    scale = instance.initial_gap if zero else min(instance.initial_gap, abs(instance.optimum))
    within = result.history["nfev"][result.history["fun"] - instance.optimum <= LOOSE_TOL * scale]
    return {
        "problem": problem.name,
        "tol": tol or 0,
        "seed": seed,
        "status": result.status.name,
        "calls": result.nfev,
        "calls_within": within[0] if len(within) else np.nan,
        "zero": zero,
        "fault": fault(instance, result, tol or 0) if result.success else "",
    }


@np.errstate(all="ignore")
def fault(instance: Instance, result: zo.Result, tol: float) -> str:
    """What is wrong with a claim of success, by tests that the default does not make itself."""
    x, x0, first = result.x, instance.x0, instance.optimum + instance.initial_gap
    sizes = np.abs([x0, instance.minimiser]).max(axis=0) + (x0 == 0)
    if (np.abs(x) > 1e4 * sizes).any():
        return "far out"

    def f(point: Array) -> float:
        return float(np.fmin(instance.f(point[None])[0], np.inf))

    mattered = instance.f(x0 + np.diag(sizes) / 10) != first
    level = instance.f(x + 100 * np.diag(x - x0)) == result.fun
    if (mattered & level & (np.abs(x - x0) > sizes / 10)).any():
        return "plateau"
    bounds = instance.bounds and optimize.Bounds(*instance.bounds)
    settings = {"adaptive": True, "maxfev": 200 * len(x), "xatol": 0, "fatol": 0}
    gain = (
        result.fun
        - optimize.minimize(f, x, method="Nelder-Mead", bounds=bounds, options=settings).fun
    )
    floor = max(NEGLIGIBLE, tol * (abs(instance.optimum) <= NEGLIGIBLE * abs(first))) * abs(first)
    return "Nelder-Mead gains 1%" if gain > max(0.01 * abs(result.fun), floor) else ""


def render(results: pd.DataFrame, images: Path) -> str:
    faults = ("plateau", "far out", "Nelder-Mead gains 1%")
    statuses = ("CONVERGED", "PLATEAU", "STALLED", "BUDGET")
    rows = [
        [
            f"`tol={tol:g}`" if tol else "default",
            len(runs),
            *((runs.status == status).sum() for status in statuses),
            *((runs.fault == name).sum() for name in faults),
        ]
        for tol, runs in results.groupby("tol")
    ]
    loose = results[(results.tol > 0) & (results.status == "CONVERGED")]
    kinds = np.where(loose.problem.str.contains("/"), "outside", "convex, d <= 30")
    kinds = kinds + np.where(loose.zero, ", minimum 0", "")
    ratios = [
        [
            kind,
            len(runs),
            runs.calls_within.notna().sum(),
            geometric_mean(runs.calls / runs.calls_within),
        ]
        for kind, runs in loose.groupby(kinds)
    ]
    header = ["", "runs", *(f"`{status}`" for status in statuses), *(f"false: {f}" for f in faults)]
    return "\n\n".join(
        [
            "Whole runs on the outside problems and on the convex ones of d <= 30. A success is "
            "false if a variable that mattered at x0 can go on 100 times as far with no change in "
            "f; if one is 1e4 times both its start and its best value; or if 200d calls of "
            f"Nelder-Mead from the answer gain 1% of f, and at least {NEGLIGIBLE:g} of f(x0) "
            "(where the minimum is 0, `tol` of it).",
            table(header, rows),
            f"The runs that converged with `tol={LOOSE_TOL:g}`. The accuracy is relative to the "
            "smaller of the minimum and the initial gap, or to the gap if the minimum is 0. A run "
            "that ends at another local minimum does not reach it.",
            table(["problems", "runs", "reached it", "calls made / calls to reach it"], ratios),
        ]
    )
