"""Many minima: COCO's bbob suite with `explore=True`, against peers that restart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

from benchmarks.meter import Meter
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, Problem
from benchmarks.report import Measure, blocks
from benchmarks.runs import geometric_mean, run
from benchmarks.solvers import Solver, cma_strategy, zosmooth
from benchmarks.suites import bbob
from benchmarks.suites.bbob import ERRORS

TITLE = "Many minima"

SEEDS, DIMS, CALLS_PER_DIM, SIDE = 5, (5, 10, 20), 2000, 5.0
ONE_MINIMUM = 1, 2, 5, 6, 10, 11, 12, 13, 14

METHOD = f"""\
The 24 functions of bbob in their box, from its centre, with {CALLS_PER_DIM}d calls. Each of {SEEDS}
seeds has an instance of its own. A cell is the share that was reached of {len(ERRORS)} targets for
f - f*, from 100 down to 1e-6. pycma has sigma = 2, and is restarted from random points with a
doubled population (IPOP). SciPy's `dual_annealing` has its defaults. zosmooth was tuned with these
functions in view, on other instances."""


def problem(function: int, dim: int, instance: int) -> Problem:
    def build(dim: int, rng: object) -> Instance:
        bounds = np.full(dim, -SIDE), np.full(dim, SIDE)
        return replace(bbob.build(function, instance, dim, rng), bounds=bounds)

    return Problem(f"f{function}", dim, build, calls_per_dim=CALLS_PER_DIM)


def restarted_pycma(meter: Meter, seed: int) -> None:
    mean, rng, options = meter.instance.x0, np.random.default_rng(seed), {}
    while True:
        own_seed = int(rng.integers(2**30))
        strategy = cma_strategy(mean, own_seed, 2.0, bounds=[-SIDE, SIDE], **options)
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, meter(np.array(points)).tolist())
        mean, options = rng.uniform(-4, 4, len(mean)), {"popsize": 2 * strategy.popsize}


def annealing(meter: Meter, seed: int) -> None:
    x0, bounds = meter.instance.x0, optimize.Bounds(*meter.instance.bounds)
    optimize.dual_annealing(lambda x: meter(x[None])[0], bounds, maxiter=10**9, x0=x0, rng=seed)


OURS = Solver("zosmooth, exploring", partial(zosmooth, explore=True))
PLAIN = Solver("zosmooth", zosmooth)
CONTESTANTS = (
    OURS,
    PLAIN,
    Solver("IPOP-CMA-ES", restarted_pycma),
    Solver("dual_annealing", annealing),
)


def measure(options: Options) -> Iterator[Row]:
    for seed in range(options.seeds):
        for dim in DIMS[: 1 if options.quick else None]:
            for function in (1,) if options.quick else range(1, 25):
                own = problem(function, dim, seed + 1)
                for solver in CONTESTANTS:
                    stored = (own.name, solver.name, seed) in options.stored
                    if options.wants(solver.name, own.name) and not stored:
                        yield run(own, solver, seed) | {"function": function}


def render(results: pd.DataFrame, images: Path) -> str:
    def at(dim: int) -> Measure:
        return Measure(f"d = {dim}", lambda runs: bbob.share(runs[runs.dim == dim]), ".0%", max)

    names = [solver.name for solver in CONTESTANTS if solver.name in set(results.solver)]
    functions = results.assign(problem=results.function)
    columns = {"all": functions} | bbob.by_group(functions)
    shares = blocks(columns, names, list(map(at, sorted(set(results.dim)))))
    easy = results[results.function.isin(ONE_MINIMUM)]
    calls = easy.pivot_table("calls_1e-6", ["problem", "seed"], "solver")
    ratios = (calls[OURS.name] / calls[PLAIN.name]).dropna()
    return (
        f"{METHOD}\n\n{shares}\n\n"
        f"On the functions with one minimum, in the {len(ratios)} runs in which both reach the "
        f"last target, exploring takes {geometric_mean(ratios):.2f} times the calls of a plain run "
        f"by geometric mean, and at most {ratios.max():.2f} times."
    )
