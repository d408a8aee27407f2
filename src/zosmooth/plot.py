"""Pictures of a run's progress. Needs the `plot` extra."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from zosmooth._checks import one_of
from zosmooth._extras import require
from zosmooth._types import Array
from zosmooth.run.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

__all__ = ["plot_progress"]

_LEAST_VIOLATION = 1e-9
"""The axis of violations is linear below this, so that it can show 0."""

_COSTS = {
    "calls": ("nfev", "calls"),
    "rounds": ("rounds", "sequential rounds"),
    "time": ("time", "seconds"),
}


def plot_progress(
    results: Result | Sequence[Result] | Mapping[str, Result],
    *,
    against: str | Sequence[str] = ("calls", "rounds", "time"),
    optimum: float | None = None,
) -> "Figure":
    """Draw the best value so far, in a panel for each cost, and return the Matplotlib figure.

    A noisy run has no best value. Its faint line is the mean of each round's probes, which is not
    f at any point, and its solid line is a moving average of that. Its marker is the final
    estimate of f(x), with the standard error. A run with limits has its violation drawn below.

    Args:
        results: one result, several, or a dictionary from labels to results.
        against: any of "calls", "rounds" and "time".
        optimum: the best value, if known. The distance to it is then drawn on a logarithmic axis.
    """
    runs = _labelled(results)
    if any("objectives" in each for each in runs.values()):
        raise ValueError("a front has no one value to draw. Use `zosmooth report --html`")
    costs = [against] if isinstance(against, str) else list(against)
    for cost in costs:
        one_of("against", cost, _COSTS)
    if not runs or not costs:
        raise ValueError("there is nothing to draw")

    pyplot = require("matplotlib.pyplot", "plot")
    limited = any("broken" in result for result in runs.values())
    figure, grid = pyplot.subplots(
        nrows=1 + limited,
        ncols=len(costs),
        figsize=(1.4 + 3.4 * len(costs), 3.8 + 1.8 * limited),
        height_ratios=[2, 1][: 1 + limited],
        sharex="col",
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    panels = grid[0]
    for stack, cost in zip(grid.T, costs, strict=True):
        column, title = _COSTS[cost]
        lines = [_draw(stack[0], result, column, optimum) for result in runs.values()]
        if limited:
            _draw_violations(stack[1], runs.values(), column, lines)
        stack[-1].set_xlabel(title)
        for axes in stack:
            axes.set_xlim(left=0)
            axes.locator_params("x", nbins=5)
            axes.grid(alpha=0.3)
            axes.spines[["top", "right"]].set_visible(False)
    if limited:
        grid[1, 0].set_ylabel("largest violation")
    distance = "optimum - f" if all("maximize" in each for each in runs.values()) else "f - optimum"
    panels[0].set_ylabel("f" if optimum is None else distance)
    if optimum is not None:
        panels[0].set_yscale("log", nonpositive="mask")

    labels = [
        f"{name} ({'best so far' if _has_best(result) else 'mean of probes'})"
        for name, result in runs.items()
    ]
    blanks = [" "] * len(lines)  # Matplotlib 3.8 drops a label that starts with an underscore
    legend = figure.legend(
        lines, blanks, loc="outside upper center", ncols=len(costs), frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return figure


def _labelled(results: Result | Sequence[Result] | Mapping[str, Result]) -> Mapping[str, Result]:
    if isinstance(results, Result):
        return {results.method: results}
    if isinstance(results, Mapping):
        return results
    return {f"run {i}": result for i, result in enumerate(results, start=1)}


def _has_best(result: Result) -> bool:
    return not result.estimated and bool(np.isfinite(result.history["fun"]).any())


def _draw(axes: "Axes", result: Result, column: str, optimum: float | None) -> "Line2D":
    def height(values: Array) -> Array:
        if optimum is None:
            return values
        return optimum - values if "maximize" in result else values - optimum

    history = result.history
    cost = history[column]
    if _has_best(result):
        return axes.plot(cost, height(history["fun"]), drawstyle="steps-post")[0]
    probes = height(history["probe_mean"])
    (line,) = axes.plot(cost, _trailing_mean(probes))
    axes.plot(cost, probes, linewidth=0.6, alpha=0.25, c=line.get_color())
    if len(cost):
        axes.errorbar(cost[-1], height(result.fun), result.stderr, fmt="o", c=line.get_color())
    return line


def _draw_violations(
    axes: "Axes", results: Iterable[Result], column: str, lines: Sequence["Line2D"]
) -> None:
    for result, line in zip(results, lines, strict=True):
        if "broken" in result:
            history = result.history
            axes.plot(history[column], history["maxcv"], drawstyle="steps-post", c=line.get_color())
    axes.set_yscale("symlog", linthresh=_LEAST_VIOLATION, linscale=2)
    axes.set_ylim(bottom=-_LEAST_VIOLATION / 4)
    axes.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]


def _trailing_mean(values: Array) -> Array:
    """At each round, the mean of the finite values in the latest fifth of the rounds so far."""
    finite = np.isfinite(values)
    totals, counts = (np.append(0, np.cumsum(v)) for v in (np.where(finite, values, 0), finite))
    stop = np.arange(1, len(values) + 1)
    start = 4 * stop // 5
    with np.errstate(invalid="ignore"):
        return (totals[stop] - totals[start]) / (counts[stop] - counts[start])
