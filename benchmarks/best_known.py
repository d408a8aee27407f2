"""Look for better minima of Moré and Wild's problems, and store them in `more_wild.json`.

Usage: `python -m benchmarks.best_known PART_OF_A_NAME SOLVER...`. The best answer of those solvers,
or with none the start, is improved by a method that sees the residuals.
"""

import json
import sys
from contextlib import suppress

import numpy as np

from benchmarks.meter import Finished, Meter
from benchmarks.problems import Problem, more_wild
from benchmarks.solvers import SOLVERS, Solver
from zosmooth._types import Array

SEEDS = 3


def answer(problem: Problem, solver: Solver, seed: int) -> Array:
    instance = solver.given(problem.instance)
    meter = Meter(instance, solver.budget(problem), target="never")
    with suppress(Finished):
        solver.run(meter, seed)
    x0 = problem.instance.x0
    return meter.best * np.divide(x0, instance.x0, out=np.ones_like(x0), where=x0 != 0)


def improve(problem: Problem, solvers: list[Solver]) -> None:
    _, loss, name = problem.family.split("/")
    fit, instance = more_wild.fit(name, loss), problem.instance
    starts = [
        answer(problem, solver, seed)
        for solver in solvers
        for seed in range(SEEDS if solver.random else 1)
    ]
    start = min(starts, key=fit.value, default=instance.x0)
    best = min(instance.minimiser, fit.minimiser_near(start), key=fit.value)
    if instance.gap(fit.value(best)) < -1e-9:
        print(f"{problem.name}: from {instance.optimum:.9g} to {fit.value(best):.9g}", flush=True)
    more_wild.best_known()[f"{loss}/{name}"] = best.tolist()


if __name__ == "__main__":
    pattern, *names = sys.argv[1:] or [""]
    for each in more_wild.problems():
        if pattern in each.name:
            improve(each, [SOLVERS[name] for name in names])
    lines = (f"{json.dumps(key)}: {x}" for key, x in more_wild.best_known().items())
    more_wild.BEST_KNOWN.write_text("{\n" + ",\n".join(lines) + "\n}\n")
