"""Data profiles: the share of problems that a solver has solved at each cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.runs import costs


def data_profiles(runs: pd.DataFrame, solvers: Sequence[str], gaps: Sequence[str]) -> Any:
    """A figure with a column for each gap: calls above, rounds below."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    axes = figure.subplots(2, len(gaps), sharey=True, squeeze=False)
    figure.get_layout_engine().set(hspace=0.08)
    problems = runs.problem.nunique()
    for (above, below), gap in zip(axes.T, gaps, strict=True):
        cost = costs(runs, gap).reset_index()
        for index, solver in enumerate(solvers):
            solved = cost[cost.solved & (cost.solver == solver)]
            shares = np.r_[0, np.arange(1, len(solved) + 1), len(solved)] / problems
            style = {"color": f"C{index}", "linewidth": 1.2 if index else 2.5, "label": solver}
            for axis, spent in (above, solved.calls / solved.dim), (below, solved.rounds):
                axis.step(np.r_[1, np.sort(spent), 1e6], shares, where="post", **style)
        above.set(title=f"gap {gap}", xlabel="calls / d", xscale="log", xlim=(2, 1e3))
        below.set(xlabel="rounds", xscale="log", xlim=(2, 2e4), ylim=(0, 1.02))
    for axis in axes.flat:
        axis.grid(alpha=0.3)
    figure.supylabel("share of problems solved", fontsize="medium")
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=len(solvers), frameon=False)
    return figure


def panels(
    groups: dict[str, tuple[pd.DataFrame, str]], solvers: Sequence[str], columns: int
) -> Any:
    """A figure with the profile of each (runs, gap), in units of d + 1 calls. Every seed counts."""
    from matplotlib.figure import Figure

    rows = -(-len(groups) // columns)
    figure = Figure(figsize=(10, 0.6 + 2.5 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axis, (title, (runs, gap)) in zip(axes.flat, groups.items(), strict=False):
        for index, solver in enumerate(solvers):
            if (own := runs[runs.solver == solver]).empty:
                continue
            spent = np.sort((own[f"calls_{gap}"] / (own.dim + 1)).dropna())
            shares = np.r_[0, np.arange(1, len(spent) + 1), len(spent)] / len(own)
            style = {"color": f"C{index}", "linewidth": 1.2 if index else 2.5, "label": solver}
            end = (own.budget / (own.dim + 1)).max()
            axis.step(np.r_[1, spent, end], shares, where="post", **style)
        most = (runs.budget / (runs.dim + 1)).max()
        axis.set(title=title, xscale="log", xlim=(2, most), ylim=(0, 1.02))
        axis.grid(alpha=0.3)
    for axis in axes[-1]:
        axis.set_xlabel("calls / (d + 1)")
    figure.supylabel("share of runs solved", fontsize="medium")
    lines = {line.get_label(): line for axis in axes.flat for line in axis.lines}
    figure.legend(
        handles=lines.values(), loc="outside lower center", ncols=len(lines), frameon=False
    )
    return figure
