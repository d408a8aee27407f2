"""Small budgets, of 2 to 20 (d + 1) calls, against the peers that are made for them."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.meter import Finished, Meter
from benchmarks.options import Options, Row
from benchmarks.problems import Instance, Problem, scarce
from benchmarks.problems._base import Outputs
from benchmarks.scarce_solvers import OURS, PEERS, Contestant

TITLE = "Small budgets"

SEEDS = 3
"""On the simulators, each of which is reported alone. Other kinds have many problems, and one."""

MARKS = 2, 5, 10, 20


def with_rows(instance: Instance) -> Instance:
    outputs = instance.outputs or Outputs(lambda x: instance.f(x[None]))
    return replace(instance, outputs=outputs, solved_gap=0.0, unit=instance.initial_gap)


def run(problem: Problem, solver: Contestant, seed: int) -> Row:
    """The best feasible value within each budget, as a gap, and the rounds that it took."""
    instance, budgets = with_rows(problem.instance), [m * (problem.dim + 1) for m in MARKS]
    row: Row = {"problem": problem.name, "solver": solver.name, "seed": seed, "dim": problem.dim}
    row |= {"held_out": problem.held_out, "optimum": instance.optimum, "unit": instance.unit}
    meter = None
    for mark, budget in zip(MARKS, budgets, strict=True):
        if solver.told or meter is None:
            meter = Meter(instance, budget if solver.told else budgets[-1], target="never")
            start = time.perf_counter()
            with suppress(Finished):
                solver.run(meter, seed)
            row |= {"calls": meter.calls, "rounds": meter.rounds}
            row["seconds"] = round(time.perf_counter() - start, 2)
        row[f"gap_{mark}"] = min(
            (gap for calls, gap in meter.gaps if calls <= budget), default=np.inf
        )
    return row


def measure(options: Options) -> Iterator[Row]:
    problems, solvers = scarce.problems(options.data), (*OURS, *PEERS)
    if options.quick:
        problems, solvers = [p for p in problems if "rugged/0-3" in p.name], solvers[:3]
    for solver in solvers:
        for problem in (each for each in problems if options.wants(solver.name, each.name)):
            several = solver.random and problem.family.startswith("simulators")
            for seed in range(options.seeds if several else 1):
                stored = (problem.name, solver.name, seed) in options.stored
                if not stored and solver.takes(with_rows(problem.instance)):
                    yield run(problem, solver, seed)


def render(results: pd.DataFrame, images: Path) -> str:
    return ""
