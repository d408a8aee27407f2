"""The pictures of a report. Needs the `plot` extra."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from zosmooth._extras import require
from zosmooth._types import Array
from zosmooth.calls.evaluations import Evaluations
from zosmooth.plot import plot_progress
from zosmooth.reporting import fits, fronts
from zosmooth.reporting.panels import COLUMNS, MOST_DOTS, MOST_PANELS, panels
from zosmooth.reporting.tables import answer_of
from zosmooth.run.display import one_line, shown
from zosmooth.run.front import Front
from zosmooth.run.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_TICKS, DPI = 12, 130


def figures(result: Result) -> Iterator[tuple[str, str, bytes]]:
    """For each: the title of the table that it follows, its caption, and the picture as PNG."""
    if isinstance(result, Front):
        if len(result.fun):
            yield "Front", "The front, among the calls near it.", _png(fronts.objectives(result))
            yield "Front", "How each variable changes along it.", _png(fronts.variables(result))
            yield "Run", "The volume of objectives that are beaten.", _png(fronts.progress(result))
        return
    if result.get("terms") is not None and np.isfinite(result.terms).all():
        caption = (
            "The measurements and the fit." if "data" in result else "The terms at the answer."
        )
        yield "Answer", caption, _png(fits.residuals(result))
    if "uncertainty" in result and (figure := fits.correlations(result.uncertainty)):
        yield "Answer", "The correlations between the variables' errors.", _png(figure)
    if len(result.history):
        yield (
            "Progress",
            "The value against each kind of cost.",
            _png(plot_progress({"this run": result})),
        )
    if calls := result.get("evaluations"):
        caption = (
            "Each variable, call by call. The line is the answer, and crosses are failed calls."
        )
        caption += f" These are the first {MOST_PANELS}." * (len(calls.sizes) > MOST_PANELS)
        yield "Progress", caption, _png(_traces(result, calls))


def _traces(result: Result, calls: Evaluations) -> "Figure":
    count, answer = min(len(calls.sizes), MOST_PANELS), answer_of(result, calls)
    figure, grid = panels(count, (3.9, 2.2))
    for place, axes in enumerate(grid):
        _trace(axes, calls, place, answer, first=result.nfev - len(calls) + 1)
        axes.set_xlabel("call" * (place >= count - COLUMNS))
    return figure


def _trace(axes: "Axes", calls: Evaluations, place: int, answer: Array, first: int) -> None:
    space, label = calls.space, calls.space.labels[place]
    picked = np.arange(0, len(calls), math.ceil(len(calls) / MOST_DOTS))
    failed, numbers = np.isnan(calls.values[picked]), calls.numbers[picked, place]
    axes.plot(first + picked[~failed], numbers[~failed], ".", markersize=3, alpha=0.6)
    axes.plot(first + picked[failed], numbers[failed], "x", markersize=4, c="C3")
    axes.axhline(answer[place], c="black", linewidth=0.8)
    axes.set_title(one_line(label)[:40], loc="left", fontsize=11, parse_math=False)
    if label in space.options:
        options = space.options[label]
        ticks = range(0, len(options), math.ceil(2 * len(options) / MOST_TICKS))
        axes.set_yticks(ticks, [shown(options[i], 3)[:16] for i in ticks], parse_math=False)
    elif space.whole[place]:
        axes.locator_params("y", integer=True)
    elif space.log[place] and numbers.max() > 10 * numbers.min():
        axes.set_yscale("log")
    axes.locator_params("x", nbins=5)


def _png(figure: "Figure") -> bytes:
    with io.BytesIO() as picture, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables have every name in full
        figure.savefig(picture, format="png", dpi=DPI, metadata={"Software": None})
        require("matplotlib.pyplot", "plot").close(figure)
        return picture.getvalue()
