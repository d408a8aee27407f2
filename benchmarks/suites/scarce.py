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
from benchmarks.report import table
from benchmarks.scarce_solvers import OURS, PEERS, Contestant

TITLE = "Small budgets"

SEEDS = 3
"""On the simulators, each of which is reported alone. Other kinds have many problems, and one."""

MARKS = 2, 5, 10, 20
COLUMNS = [f"gap_{mark}" for mark in MARKS]
JUDGED = COLUMNS[1:]

FINEST, FINEST_KNOWN = 1e-6, 1e-3
"""Smaller gaps count as these: in general, and on a simulator, whose minimum is not known."""

METHOD = f"""\
Each figure is our gap over the best peer's, after so many calls, so below 1 favours zosmooth. The
gaps are geometric means over a kind of problem, and the best peer is chosen anew for each kind and
budget, and for each simulator. A gap counts as at least {FINEST:g}, or on a simulator
{FINEST_KNOWN:g}, and as at most 1, which is also that of a run with no feasible call.
[The method](benchmark-method.md#small-budgets) lists the problems and the peers."""

SIMULATORS = f"On the simulators: our value and the best peer's, as medians of {SEEDS} seeds."


def with_rows(instance: Instance) -> Instance:
    outputs = instance.outputs or Outputs(lambda x: instance.f(x[None]))
    return replace(instance, outputs=outputs, solved_gap=0.0, unit=instance.initial_gap)


def run(problem: Problem, solver: Contestant, seed: int) -> Row:
    """The best feasible value within each budget, as a gap, and what the longest run cost."""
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


def gaps(results: pd.DataFrame) -> pd.DataFrame:
    """The logarithm of the gap at each mark, by kind, problem and solver: the mean over seeds."""
    kinds, own = results.problem.str.partition("/")[0].map(scarce.KINDS), results[COLUMNS]
    real = (kinds == "simulators").to_numpy()[:, None]
    lowest = own.min(axis=1).groupby(results.problem).transform("min").to_numpy()[:, None]
    own = own.where(~real.repeat(len(MARKS), 1), (own - lowest) / (1 - lowest))
    logs = np.log(own.clip(np.where(real, FINEST_KNOWN, FINEST).repeat(len(MARKS), 1), 1))
    return logs.groupby([kinds.rename("kind"), results.problem, results.solver], sort=False).mean()


def standings(results: pd.DataFrame) -> pd.DataFrame:
    """By kind and solver: the geometric mean of the gap at each mark, and the number of problems.

    A solver counts on a kind only if it ran on all of it. Each simulator is a kind of its own.
    """
    logs = gaps(results).reset_index()
    logs["kind"] = logs.kind.where(logs.kind != "simulators", logs.problem)
    logs["problems"] = logs.groupby("kind").problem.transform("nunique")
    whole = logs.groupby(["kind", "solver"]).problem.transform("size") == logs.problems
    means = logs[whole].groupby(["kind", "solver"], sort=False)[[*COLUMNS, "problems"]].mean()
    return means.assign(**np.exp(means[COLUMNS]))


def ratios(results: pd.DataFrame) -> pd.DataFrame:
    """By kind: each of our gaps over the best peer's at that mark, and who that most often is."""
    means, rows = standings(results), {}
    for kind, own in means.groupby("kind", sort=False):
        own = own.droplevel("kind")
        peers = own[COLUMNS].drop([each.name for each in OURS], errors="ignore")
        if len(peers) and len(own) == len(peers) + len(OURS):
            row = {
                "problems": own.problems.iloc[0],
                "peer": np.log(peers[JUDGED]).sum(axis=1).idxmin(),
            }
            for each in OURS:
                row |= (own.loc[each.name, COLUMNS] / peers.min()).add_prefix(each.name).to_dict()
            rows[kind] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def mean(found: pd.DataFrame, columns: list[str]) -> float:
    """Of some of the `ratios`, in which each problem counts alike."""
    return round(np.exp(np.average(np.log(found[columns]).mean(axis=1), weights=found.problems)), 2)


def _ratios_table(results: pd.DataFrame) -> str:
    found, (ours, narrow) = ratios(results), (each.name for each in OURS)

    kinds = found.index.str.partition("/").get_level_values(0)
    groups = {name: found[kinds == name] for name in scarce.KINDS.values() if name in kinds}
    lines = [
        [
            f"{name} ({rows.problems.sum():.0f})",
            rows.peer.iloc[0] if len(rows) == 1 else "",
            *(mean(rows, [ours + column]) for column in COLUMNS),
            *(mean(rows, [each + column for column in JUDGED]) for each in (ours, narrow)),
        ]
        for name, rows in (groups | {"**all**": found}).items()
    ]
    header = ["problems", "strongest peer", *(f"{mark} (d + 1)" for mark in MARKS)]
    return table([*header, "5 to 20", "with `width=1`"], lines)


def _simulators_table(results: pd.DataFrame) -> str:
    real = results[results.problem.str.startswith("simulators")]
    values = real[COLUMNS].mul(real.unit, axis=0).add(real.optimum, axis=0)
    medians = values.groupby([real.problem, real.solver], sort=False).median()
    lines = []
    for problem, own in medians.groupby("problem", sort=False):
        own = own.droplevel("problem")
        ours, peers = own.loc[OURS[0].name], own.drop([each.name for each in OURS], errors="ignore")
        shown = [f"{ours[c]:.4g} / {peers[c].min():.4g}".replace("inf", "none") for c in COLUMNS]
        lines.append([problem.partition("/")[2], *shown, peers[COLUMNS[-1]].idxmin()])
    return table(["", *(f"{mark} (d + 1)" for mark in MARKS), "best peer at the end"], lines)


def render(results: pd.DataFrame, images: Path) -> str:
    results, parts = (
        results[results.problem.isin(results.problem[results.solver == "zosmooth"])],
        [METHOD],
    )
    for held_out, own in results.groupby("held_out"):
        if ratios(own).empty:
            continue
        parts += [
            "**Held out.**" if held_out else "**In view during the design.**",
            _ratios_table(own),
        ]
        if own.problem.str.startswith("simulators").any():
            parts += [SIMULATORS, _simulators_table(own)]
    return "\n\n".join(parts)
