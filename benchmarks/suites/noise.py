"""The true gap under minibatches and additive noise, beside CMA-ES and SPSA."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds

import zosmooth as zo
from benchmarks import noisy_solvers
from benchmarks.noisy_solvers import SPSA_RADII, SPSA_STEPS
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, catalogue, lopsided
from benchmarks.report import Measure, table
from benchmarks.runs import geometric_mean
from benchmarks.solvers import cma_strategy
from zosmooth._types import Array
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset

TITLE = "Minibatches and additive noise"

BATCH = 100
KINKS = "^(top_eigenvalue-10|sum_of_norms-12|total_variation-16|exact_penalty-8|wine-14)$"


@dataclass(frozen=True)
class Case:
    """`noise` is the deviation of added noise over the initial gap; 0 stands for minibatches."""

    name: str
    instance: Instance
    budget: int
    noise: float = 0.0
    held_out: bool = False

    def objective(self, seed: int) -> zo.FiniteSum | zo.Noisy:
        f, rng = self.instance.f, np.random.default_rng([seed, 1])
        if not self.noise:
            return zo.FiniteSum(f, f.terms, BATCH)
        deviation = self.noise * self.instance.initial_gap
        return zo.Noisy(lambda X: f(X) + deviation * rng.standard_normal(len(X)))

    def sampler(self, seed: int) -> Callable[[Array], Array]:
        """f for a peer: all the rows of one call share a fresh minibatch."""
        objective, seeds = self.objective(seed), itertools.count(seed * self.budget)
        return lambda X: objective.f(X, *objective.arguments({"seeds": next(seeds)}))

    def in_box_units(self) -> "Case":
        """For a peer: a quarter of each range is 1, as peers' manuals ask."""
        if not (bounds := self.instance.bounds):
            return self
        return replace(self, instance=self.instance.in_units((bounds[1] - bounds[0]) / 4))

    def gap(self, x: Array) -> float:
        return float(np.fmin(self.instance.gap(self.instance.f(x[None])[0]), np.inf))


def zosmooth(case: Case, seed: int) -> tuple[Array, int]:
    options = {"budget": case.budget, "seed": seed, "vectorized": True}
    bounds = case.instance.bounds and Bounds(*case.instance.bounds)
    result = zo.minimize(case.objective(seed), case.instance.x0, bounds=bounds, **options)
    return result.x, result.rounds


def cma_es(case: Case, seed: int, points_per_dim: int = 0) -> tuple[Array, int]:
    f, x0 = case.sampler(seed), case.instance.x0
    size = {"popsize": points_per_dim * len(x0)} if points_per_dim else {}
    box = {"bounds": np.array(bounds).tolist()} if (bounds := case.instance.bounds) else {}
    strategy = cma_strategy(x0, seed, **size, **box)
    for _ in range(case.budget // strategy.popsize):
        points = strategy.ask()
        strategy.tell(points, f(np.array(points)).tolist())
    return strategy.result.xfavorite, strategy.countiter


def spsa(case: Case, seed: int, **gains: Any) -> tuple[Array, int]:
    if bounds := case.instance.bounds:
        gains["project"] = partial(np.clip, a_min=bounds[0], a_max=bounds[1])
    x = noisy_solvers.spsa(case.sampler(seed), case.instance.x0, case.budget, seed, **gains)
    return x, case.budget // 2 - noisy_solvers.SPSA_TRIALS + 1


def tuned_spsa(case: Case) -> Callable[[Case, int], tuple[Array, int]]:
    """SPSA has no defaults, so it gets the best setting of a grid, tried on a seed of its own."""
    radii = SPSA_RADII if case.noise else SPSA_RADII[1:2]  # a shared minibatch makes it uncritical
    grid = [partial(spsa, step=step, radius=radius) for step in SPSA_STEPS for radius in radii]
    return min(grid, key=lambda solver: case.gap(solver(case, 1000)[0]))


SOLVERS = {
    "zosmooth": lambda case: zosmooth,
    "CMA-ES": lambda case: cma_es,
    "CMA-ES-4d": lambda case: partial(cma_es, points_per_dim=4),
    "SPSA": tuned_spsa,
}


def cases(options: Options) -> Iterator[Case]:
    if options.quick:
        yield Case("lad-10, 1%", catalogue("^lad-10$")[0].instance, 500, 1e-2)
        return
    if options.data:
        abalone, a9a = (read_dataset(options.data / f"{n}.bz2") for n in ("abalone_scale", "a9a"))
        f = LeastAbsoluteDeviations(_dense(abalone.features)[:3500], abalone.targets[:3500])
        yield Case("abalone", Instance(f, np.zeros(f.dim), f.optimum().fun), 20_000)
        f = Hinge(_dense(a9a.features), a9a.targets, mu=1e-5)
        optimum = catalogue("a9a", options.data)[0].instance.optimum
        yield Case("a9a", Instance(f, np.zeros(f.dim), optimum), 100_000)
    for problem, noise in itertools.product(catalogue("^(lad|cb3)-30$"), (1e-4, 1e-2)):
        yield Case(f"{problem.name}, {100 * noise:g}%", problem.instance, problem.budget, noise)
    for problem in catalogue(KINKS, held_out=True):
        yield Case(f"{problem.name}, 0.1%", problem.instance, problem.budget, 1e-3)
    for problem, noise in itertools.product(lopsided.PROBLEMS, (1e-3, 1e-2)):
        name = f"{problem.name}, {100 * noise:g}%"
        yield Case(name, problem.instance, problem.budget, noise, problem.held_out)


def _dense(features: Array) -> Array:
    return sparse.csr_array(features).toarray()


def measure(options: Options) -> Iterator[Row]:
    for given in cases(options):
        for name, prepare in SOLVERS.items():
            if not options.wants(name, given.name):
                continue
            case = given if name == "zosmooth" else given.in_box_units()
            solver = prepare(case)
            row = {"problem": case.name, "solver": name, "held_out": case.held_out}
            for seed in range(options.seeds):
                x, rounds = solver(case, seed)
                yield row | {
                    "seed": seed,
                    "calls": case.budget,
                    "rounds": rounds,
                    "gap": case.gap(x),
                }


def render(results: pd.DataFrame, images: Path) -> str:
    solvers, rows = [name for name in SOLVERS if name in set(results.solver)], []
    gap = Measure("gap", lambda runs: runs.gap.median(), ".1e")
    for problem, runs in results.groupby("problem", sort=False):
        name = problem + " (held out)" * bool(runs.held_out.any())
        rows.append([name, float(runs.calls.max()), *gap.column(runs, solvers)])
    rows.append(["*median rounds*", "", *results.groupby("solver").rounds.median()[solvers]])
    method = (
        f"The true gap at the answer, the median of {results.seed.nunique()} seeds. On "
        f"abalone (LAD, first 3,500 rows) and a9a (SVM) a call sees a minibatch of {BATCH} rows, "
        "and the points of a peer's round share one. Elsewhere each call has fresh Gaussian noise "
        "whose deviation is the stated share of the initial gap. CMA-ES starts with sigma 1, runs "
        "to the end of the budget and answers with its mean; CMA-ES-4d has a population of 4d. "
        "SPSA has no defaults: on each problem it gets the best of three step sizes and, under "
        "additive noise, three radii, and that search is not charged."
    )
    return f"{method}\n\n{table(['problem', 'calls', *solvers], rows)}\n\n{_ratios(results)}"


def _ratios(results: pd.DataFrame) -> str:
    convex = results[~results.problem.str.contains("^a9a|^abalone|-30,")]
    gaps = convex.groupby(["held_out", "problem", "solver"]).gap.median().unstack()
    if not {"zosmooth", "CMA-ES-4d"} <= set(gaps):
        return ""
    parts = [
        f"{geometric_mean(own):.2g} on the {len(own)} {'held out' if held_out else 'in view'}, "
        f"and at worst {own.max():.2g}"
        for held_out, own in (gaps.zosmooth / gaps["CMA-ES-4d"]).groupby("held_out")
    ]
    start = "From `top_eigenvalue` down, our gap over CMA-ES-4d's has a geometric mean of"
    return f"{start} {'. It is '.join(parts)}."
