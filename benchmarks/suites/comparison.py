"""Calls and rounds against the peers, at d <= 300."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import profiles, summary
from benchmarks.options import Options, Row
from benchmarks.problems import catalogue
from benchmarks.report import save_figure, table
from benchmarks.runs import costs, geometric_mean, run_all
from benchmarks.solvers import NEVERGRAD, SLOW_PEER_GRADIENTS

TITLE = "Calls and rounds at d <= 300"

GAPS = ("1e-2", "1e-4", "1e-6")
EVERYWHERE = ("zosmooth", "CMA-ES", "CMA-ES-2d", "BFGS", "L-BFGS-B", "Powell")
SMALL, SMALL_DIM = ("Nelder-Mead", "COBYQA"), 12
SLOW, SLOW_PROBLEMS = ("NGOpt", "NOMAD"), "^(lad-10|abalone-8|exact_penalty-8)$"
QUICK_PROBLEMS = "^(lad|box_lad|simplex_lad|quadratic|rosenbrock)-10$"


def measure(options: Options) -> Iterator[Row]:
    if options.quick:
        yield from run_all(catalogue(QUICK_PROBLEMS), EVERYWHERE, options)
        return
    problems = catalogue(data=options.data, held_out=True)
    yield from run_all(problems, EVERYWHERE, options)
    yield from run_all([p for p in problems if p.dim <= SMALL_DIM], SMALL, options)
    budget = {"calls_per_dim": SLOW_PEER_GRADIENTS, "extra_calls": SLOW_PEER_GRADIENTS}
    few = catalogue(SLOW_PROBLEMS, options.data, held_out=True)
    yield from run_all([replace(problem, **budget) for problem in few], SLOW, options)


def render(results: pd.DataFrame, images: Path) -> str:
    held_out = results.problem.map(summary.traits().held_out)
    groups = {"tuning": results[~held_out], "held out": results[held_out]}
    groups = {name: runs for name, runs in groups.items() if len(runs)}
    parts = []
    if {"zosmooth", "CMA-ES", "BFGS"} <= set(results.solver):
        versus = summary.head_to_head(results)
        columns = {name: versus[versus.index.isin(runs.problem)] for name, runs in groups.items()}
        parts += [
            "### Targets",
            summary.targets_table(columns),
            "### Where we lose",
            losses(versus),
        ]
    for name, runs in groups.items():
        figure = profiles.data_profiles(runs, EVERYWHERE, GAPS)
        parts += [
            f"### The {runs.problem.nunique()} {name} problems",
            "Problems solved, then the geometric means of calls and of rounds.",
            overview(runs),
            save_figure(figure, images, f"profiles-{name.replace(' ', '-')}", "Data profiles"),
        ]
    if results.solver.isin(SMALL + SLOW).any():
        parts += ["### The slow peers", slow_peers(results)]
    every = by_problem(results, EVERYWHERE)
    parts.append(f"<details><summary>Calls / rounds on every problem</summary>\n\n{every}")
    return "\n\n".join([*parts, "</details>"])


def overview(runs: pd.DataFrame, solvers: Sequence[str] = EVERYWHERE) -> str:
    def cell(cost: pd.DataFrame) -> str:
        calls, rounds = geometric_mean(cost.calls / cost.dim), geometric_mean(cost.rounds)
        return f"{cost.solved.sum()} of {len(cost)}; {calls:.0f}d / {rounds:,.0f}"

    rows = [
        [solver, *(cell(costs(own, gap)) for gap in GAPS)]
        for solver in solvers
        if len(own := runs[runs.solver == solver])
    ]
    return table(["solver", *(f"gap {gap}" for gap in GAPS)], rows)


def by_problem(runs: pd.DataFrame, solvers: Sequence[str]) -> str:
    cost = costs(runs, summary.GAP)
    cells = cost.apply(lambda c: summary.cost_cell(c.calls, c.rounds, c.dim, c.solved), axis=1)
    grid = cells.unstack().reindex(index=runs.problem.unique(), columns=solvers).fillna("-")
    return table([f"to gap {summary.GAP}", *solvers], grid.itertuples())


def losses(versus: pd.DataFrame) -> str:
    lost = versus[(versus.calls > versus.best_calls) | ~versus.solved | (versus.stalls > 0)]
    rows = [
        [
            p.Index + " (held out)" * p.held_out,
            summary.cost_cell(p.calls, p.rounds, p.dim, p.solved),
            p.stalls,
            p.best_solver,
            summary.cost_cell(p.best_calls, p.best_rounds, p.dim, p.best_solved),
        ]
        for p in lost.itertuples()
    ]
    return (
        f"Some peer needs fewer rounds on {(versus.rounds > versus.fewest_rounds).sum()} of "
        f"{len(versus)} problems. On the following {len(lost)} a peer needs fewer calls, or "
        f"zosmooth misses gap {summary.GAP} or stalls. The cells hold calls / rounds.\n\n"
        + table(["problem", "zosmooth", "runs stalled", "best peer", "its cost"], rows)
    )


def slow_peers(results: pd.DataFrame) -> str:
    small, slow = (
        results[results.problem.isin(results.problem[results.solver.isin(peers)])]
        for peers in (SMALL, SLOW)
    )
    parts = [f"{' and '.join(SMALL)} ask for one point a round, and run at d <= {SMALL_DIM}."]
    if len(small):
        parts.append(overview(small, ("zosmooth", *SMALL)))
    if len(slow):
        parts += [
            f"{' and '.join(SLOW)} take longer still, and get {SLOW_PEER_GRADIENTS} (d + 1) calls; "
            f"NGOpt in an environment with `{' '.join(NEVERGRAD)}`.",
            by_problem(slow, ("zosmooth", *SLOW)),
        ]
    return "\n\n".join(parts)
