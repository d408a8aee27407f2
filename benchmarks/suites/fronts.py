"""Several objectives, against NSGA-II, Optuna and NOMAD."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.meter import Finished
from benchmarks.options import Options, Row
from benchmarks.problems.tradeoffs import PROBLEMS, Stated, Tradeoff
from benchmarks.report import table
from benchmarks.row_solvers import quiet
from benchmarks.runs import geometric_mean
from benchmarks.solvers import serve_nomad
from zosmooth._types import Array
from zosmooth.models.front import hypervolume

TITLE = "Trade-offs"

SEEDS, SHORT, LONG, FINEST = 1, 25, 500, 1e-5
AIRFOIL = 500, np.array([110.0, 130.0])

METHOD = f"""\
The share of the best known hypervolume that is missing, as a geometric mean over the problems, with
one seed each. Every feasible call counts, for each solver alike. The reference lies a tenth of the
front's span beyond its worst values. Where the true front is not known, that is the front of a run
of NSGA-II with 40,000 calls, and the best known hypervolume is the largest that any run has
reached. That is often our own long run's, whose share then counts as {FINEST:g}, the least that any
does. The short budget is {SHORT} (d + 1) calls, and the long one {LONG} (d + 1). NSGA-II is
pymoo's, with a population of 100 for the long budget and of 20 for the others.
DMulti-MADS is NOMAD's, with the progressive barrier for limits."""


class Counted:
    """Keeps each call's row, and ends the run at its budget."""

    def __init__(self, problem: Stated, budget: int) -> None:
        self.problem, self.budget, self.rows = problem, budget, []

    def __call__(self, x: Array) -> list[Array]:
        if len(self.rows) >= self.budget:
            raise Finished("budget")
        self.rows.append(self.problem.at(np.asarray(x, float)))
        return np.split(self.rows[-1], [self.problem.objectives])

    @property
    def feasible(self) -> Array:
        fun, limited = np.hsplit(np.array(self.rows), [self.problem.objectives])
        return fun[(limited <= 1e-6).all(axis=1) & np.isfinite(fun).all(axis=1)]


def zosmooth(f: Counted, seed: int) -> None:
    own = f.problem
    settings = {"bounds": np.c_[own.low, own.high], "budget": f.budget, "seed": seed}
    limits = (None, 0) if own.limits else None
    zo.pareto(f if own.limits else lambda x: f(x)[0], own.x0, limits=limits, **settings)


@quiet
def nsga(f: Counted, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Own(ElementwiseProblem):
        def _evaluate(self, x: Array, out: dict[str, Any]) -> None:
            out["F"], out["G"] = f(x)

    own, size = f.problem, 100 if f.budget >= LONG * len(f.problem.x0) else 20
    sizes = {"n_var": len(own.x0), "n_obj": own.objectives, "n_ieq_constr": own.limits}
    first = np.random.default_rng(seed).uniform(own.low, own.high, (size, len(own.x0)))
    first[0] = own.x0
    problem, method = Own(xl=own.low, xu=own.high, **sizes), NSGA2(size, sampling=first)
    minimize(problem, method, ("n_eval", f.budget), seed=seed)


@quiet
def optuna(sampler: str, f: Counted, seed: int, **settings: Any) -> None:
    import optuna

    own = f.problem

    def objective(trial: optuna.Trial) -> list[float]:
        sides = enumerate(zip(own.low, own.high, strict=True))
        fun, limited = f([trial.suggest_float(str(i), *pair) for i, pair in sides])
        for place, excess in enumerate(limited):
            trial.set_constraint(str(place), float(excess))
        return fun.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    made = getattr(optuna.samplers, sampler)(seed=seed, **settings)
    study = optuna.create_study(directions=["minimize"] * own.objectives, sampler=made)
    study.enqueue_trial({str(i): x for i, x in enumerate(own.x0)})
    study.optimize(objective, f.budget)


def nomad(f: Counted, seed: int) -> None:
    own = f.problem
    outputs = "BB_OUTPUT_TYPE" + " OBJ" * own.objectives + " PB" * own.limits
    more = [outputs, "DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO N+1 NEG"]
    task = {"x0": own.x0.tolist(), "bounds": [own.low.tolist(), own.high.tolist()], "more": more}
    serve_nomad(lambda x: np.concatenate(f(x)), task | {"budget": f.budget, "seed": seed})


SOLVERS: dict[str, tuple[Callable[[Counted, int], None], int]] = {
    "zosmooth": (zosmooth, SHORT),
    "NSGA-II": (nsga, SHORT),
    "NSGA-II, five times the calls": (nsga, 5 * SHORT),
    "Optuna TPE": (partial(optuna, "TPESampler"), SHORT),
    "Optuna GP": (partial(optuna, "GPSampler", deterministic_objective=True), SHORT),
    "DMulti-MADS": (nomad, SHORT),
    "zosmooth, long": (zosmooth, LONG),
    "NSGA-II, long": (nsga, LONG),
}


def _yardstick(problem: Tradeoff) -> tuple[Array, float]:
    """The reference, and the hypervolume of the true front or of a very long run's."""
    import moocore

    own = problem.build()
    if problem.name.startswith("airfoil"):
        return AIRFOIL[1], 0.0
    if (front := own.front) is None:
        with suppress(Finished):
            nsga(f := Counted(own, 40_000), 1000)
        front = f.feasible
    front = moocore.filter_dominated(front)
    reference = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    return reference, hypervolume(front, reference)


def measure(options: Options) -> Iterator[Row]:
    for problem in PROBLEMS[:1] if options.quick else PROBLEMS:
        names = [
            name
            for name in list(SOLVERS)[: 2 if options.quick else None]
            if options.wants(name, problem.name) and (problem.name, name, 0) not in options.stored
        ]
        reference, best = _yardstick(problem) if names else (None, None)
        for name in names:
            (solver, multiple), own, start = SOLVERS[name], problem.build(), time.perf_counter()
            budget = multiple * (len(own.x0) + 1)
            f = Counted(own, AIRFOIL[0] * multiple // SHORT if not best else budget)
            with suppress(Finished):
                solver(f, 0)
            row = {"problem": problem.name, "solver": name, "seed": 0, "held_out": problem.held_out}
            row |= {"calls": len(f.rows), "seconds": round(time.perf_counter() - start, 1)}
            yield row | {"volume": hypervolume(f.feasible, reference), "best": best}


def render(results: pd.DataFrame, images: Path) -> str:
    best = results.groupby("problem")[["volume", "best"]].transform("max").max(axis=1)
    results = results.assign(missing=(1 - results.volume / best).clip(FINEST))
    results["kind"] = results.problem.str.partition("/")[0]
    solvers, parts = [name for name in SOLVERS if name in set(results.solver)], [METHOD]
    for held_out, own in results.groupby("held_out"):
        groups = [*own.groupby("kind", sort=False), ("**all**", own)]
        rows = [
            [f"{kind} ({runs.problem.nunique()})", *_cells(runs, solvers)] for kind, runs in groups
        ]
        parts.append(table(["held out" if held_out else "in view", *solvers], rows))
    airfoil = results[results.kind == "airfoil"].set_index("solver").volume
    if len(airfoil):
        reached = ", ".join(f"{name} {volume:,.0f}" for name, volume in airfoil.items())
        parts.append(
            f"The airfoil's short budget is {AIRFOIL[0]} calls. Its hypervolumes up to (110, 130) "
            f"are: {reached}."
        )
    return "\n\n".join(parts)


def _cells(runs: pd.DataFrame, solvers: list[str]) -> list[str]:
    """A solver is shown only if it has run on all of these problems."""
    shares = runs.pivot(index="problem", columns="solver", values="missing").dropna(axis=1)
    return [f"{geometric_mean(shares[name]):.2g}" if name in shares else "-" for name in solvers]
