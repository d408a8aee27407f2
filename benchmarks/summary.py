"""zosmooth against its peers, problem by problem, and the targets that follow from that."""

from pathlib import Path

import pandas as pd

from benchmarks.problems import catalogue
from benchmarks.report import table, verdict
from benchmarks.runs import costs, geometric_mean

GAP = "1e-4"


def traits() -> pd.DataFrame:
    """`held_out` and `smooth_convex` by problem name. Builds no problem and reads no file."""
    problems = catalogue(data=Path(), held_out=True)
    return pd.DataFrame(
        [(p.held_out, p.smooth and p.convex) for p in problems],
        index=[p.name for p in problems],
        columns=["held_out", "smooth_convex"],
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


def targets(versus: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Each target on these problems: (what was measured, the most that it may be)."""

    def ratio(cost: str, peer: str) -> pd.Series:
        return versus[cost] / versus[f"{peer}_{cost}"]

    smooth = ratio("calls", "bfgs")[versus.smooth_convex]
    valley = versus.solved[versus.index == "rosenbrock-10"]
    return {
        "share of problems not solved": (1 - versus.solved.mean(), 0.05),
        "runs that stalled": (float(versus.stalls.sum()), 0),
        "calls / CMA-ES's": (geometric_mean(ratio("calls", "cma")), 0.25),
        "rounds / CMA-ES's": (geometric_mean(ratio("rounds", "cma")), 0.15),
        "calls / the best peer's": (geometric_mean(ratio("calls", "best")), 0.55),
        "rounds / the best peer's": (geometric_mean(ratio("rounds", "best")), 1),
        "calls / BFGS's, smooth convex": (geometric_mean(smooth), 2),
        "the same, worst problem": (smooth.max(), 2),
        "Rosenbrock not solved": (1 - valley.mean(), 0),
    }


def targets_table(groups: dict[str, pd.DataFrame]) -> str:
    """The targets, with a column for each named `head_to_head` table."""

    def judged(value: float, limit: float) -> str:
        return "-" if pd.isna(value) else f"{value:.3g}, {verdict(value <= limit + 1e-12)}"

    columns = [targets(versus) for versus in groups.values()]
    return table(
        [f"at gap {GAP}", "at most", *groups],
        [
            [name, limit, *(judged(*column[name]) for column in columns)]
            for name, (_, limit) in columns[0].items()
        ],
    )


def cost_cell(calls: float, rounds: float, dim: float, solved: bool) -> str:
    """Such as "59d / 120": calls in multiples of d, and rounds."""
    if pd.isna(calls):
        return "-"
    per_variable = float(f"{calls / dim:.3g}")
    return f"{per_variable:g}d / {rounds:.0f}" if solved else "missed"
