"""zosmooth against its peers, problem by problem."""

from pathlib import Path

import pandas as pd

from benchmarks.problems import catalogue
from benchmarks.runs import costs

GAP = "1e-4"


def traits() -> pd.DataFrame:
    """`held_out` and `smooth` by problem name. Builds no problem and reads no file."""
    problems = catalogue(data=Path(), held_out=True)
    return pd.DataFrame(
        [(p.held_out, p.smooth) for p in problems],
        index=[p.name for p in problems],
        columns=["held_out", "smooth"],
    )


def stalled(runs: pd.DataFrame) -> pd.Series:
    """Runs that ended above gap 1e-3, by giving up or after a half budget that did not halve it."""
    return (runs.gap > 1e-3) & ((runs.ended == "stopped") | (runs.gap > runs.gap_halfway / 2))


def head_to_head(runs: pd.DataFrame) -> pd.DataFrame:
    """By problem: zosmooth's costs, and the same columns after `cma_`, `bfgs_` and `best_`.

    The best peer has the fewest calls or, if they all miss, the fewest rounds.
    """
    cost = costs(runs, GAP).reset_index("solver")
    peers = cost[cost.solver != "zosmooth"]
    best = peers.sort_values(["calls", "rounds"]).groupby("problem").head(1)
    ours = cost[cost.solver == "zosmooth"].join(traits())
    ours["stalls"] = stalled(runs[runs.solver == "zosmooth"]).groupby(runs.problem).sum()
    ours["fewest_rounds"] = peers[peers.solved].groupby("problem").rounds.min()
    return ours.join(
        [
            peers[peers.solver == "CMA-ES"].add_prefix("cma_"),
            peers[peers.solver == "BFGS"].add_prefix("bfgs_"),
            best.add_prefix("best_"),
        ]
    )


def cost_cell(calls: float, rounds: float, dim: float, solved: bool) -> str:
    """Such as "59d / 120": calls in multiples of d, and rounds."""
    if pd.isna(calls):
        return "-"
    per_variable = float(f"{calls / dim:.3g}")
    return f"{per_variable:g}d / {rounds:.0f}" if solved else "missed"
