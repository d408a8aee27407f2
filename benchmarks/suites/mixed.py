"""Integers beside reals: COCO's bbob-mixint, and kinks that couple the two."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.meter import Meter
from benchmarks.options import Options, Row
from benchmarks.problems import mixed
from benchmarks.report import Measure, blocks
from benchmarks.runs import run, tallies
from benchmarks.solvers import Solver, nomad, zosmooth
from benchmarks.suites.bbob import ERRORS, by_group, share

TITLE = "Integers"

SEEDS = 3

METHOD = f"""\
bbob-mixint has 24 functions, in which four variables of five are integers with 2 to 16 values. Each
of {SEEDS} seeds has an instance of its own, and 1000d calls. A cell is the share that was reached
of {len(ERRORS)} targets for f - f*, from 100 down to 1e-6.

The kinks are five families of piecewise linear functions at d = 4, 8 and 12. Half the variables are
integers, on which the best reals depend, and a MILP gives the minimum. Solved means a gap of
{mixed.KINKS_SOLVED_GAP:g} within {mixed.KINKS_BUDGET} (d + 1) calls.

NOMAD has its defaults, and ends by itself. CMA-ES with margin, from the `cmaes` package, starts
with a quarter of each range, and is restarted with a doubled population until the budget is spent.
zosmooth was tuned with these problems in view."""


def ours(meter: Meter, seed: int) -> None:
    instance = meter.instance
    zosmooth(meter, seed, integrality=np.arange(len(instance.x0)) < instance.integers)


def with_kinds(meter: Meter, seed: int) -> None:
    integers, dim = meter.instance.integers, len(meter.instance.x0)
    kinds = f"BB_INPUT_TYPE ( {'I ' * integers}{'R ' * (dim - integers)})"
    nomad(meter, seed, more=["BB_OUTPUT_TYPE OBJ", kinds])


def with_margin(meter: Meter, seed: int) -> None:
    from cmaes import CMAwM

    instance, rng = meter.instance, np.random.default_rng(seed)
    (low, high), mean = instance.bounds, instance.x0
    steps = 1.0 * (np.arange(len(mean)) < instance.integers)
    start = partial(CMAwM, sigma=0.25, bounds=np.column_stack([low, high]), steps=steps)
    size = None
    while True:
        shape = np.diag((high - low) ** 2)
        strategy = start(mean, seed=int(rng.integers(2**31)), population_size=size, cov=shape)
        while not strategy.should_stop():
            legal, raw = zip(
                *(strategy.ask() for _ in range(strategy.population_size)), strict=True
            )
            values = meter(np.clip(legal, low, high))
            strategy.tell(list(zip(raw, values.tolist(), strict=True)))
        mean, size = rng.uniform(low, high), 2 * strategy.population_size


OURS = Solver("zosmooth", ours, scaled=False)
CONTESTANTS = (
    OURS,
    replace(OURS, name="CMAwM", run=with_margin),
    replace(OURS, name="NOMAD", run=with_kinds),
)


def measure(options: Options) -> Iterator[Row]:
    for seed in range(options.seeds):
        problems = mixed.kinks()
        if not options.quick:
            problems += [mixed.coco(f, d, seed + 1) for d in mixed.COCO_DIMS for f in range(1, 25)]
        for problem in problems[: 1 if options.quick else None]:
            for solver in CONTESTANTS[: 2 if options.quick else None]:
                stored = (problem.name, solver.name, seed) in options.stored
                if options.wants(solver.name, problem.name) and not stored:
                    yield run(problem, solver, seed)


def by_kind(results: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs on bbob-mixint and on the kinks, of the seeds that every solver has made."""
    entrants = results.groupby(["problem", "seed"]).solver.transform("nunique")
    results = results[entrants == results.solver.nunique()]
    functions = results.problem.str.extract(r"mixint/f(\d+)")[0].astype(float)
    return results.assign(function=functions)[functions.notna()], results[functions.isna()]


def render(results: pd.DataFrame, images: Path) -> str:
    def at(dim: int) -> Measure:
        return Measure(f"d = {dim}", lambda runs: share(runs[runs.dim == dim]), ".0%", max)

    names = [solver.name for solver in CONTESTANTS if solver.name in set(results.solver)]
    (coco, kinks), parts = by_kind(results), [METHOD]
    if len(coco):
        coco = coco.assign(problem=coco.function)
        columns = {"bbob-mixint": coco} | by_group(coco)
        parts.append(blocks(columns, names, list(map(at, sorted(set(coco.dim))))))
    if len(kinks):
        parts.append(blocks({"kinks": kinks}, names, tallies()))
    return "\n\n".join(parts)
