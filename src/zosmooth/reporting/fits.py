"""The pictures of a fit: measured against fitted, the residuals, and the correlations."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from zosmooth._extras import require
from zosmooth._types import Array
from zosmooth.analysis.uncertainty import Uncertainty
from zosmooth.reporting.panels import COLUMNS
from zosmooth.run.display import one_line
from zosmooth.run.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_SERIES, MOST_CORRELATED = 12, 20


def residuals(result: Result) -> "Figure":
    """With the measurements, a pair of panels for each series. Otherwise, the terms alone."""
    terms, pyplot = np.ravel(result.terms), require("matplotlib.pyplot", "plot")
    if not (data := result.get("data")):
        figure, axes = pyplot.subplots(figsize=(8, 2.8), layout="constrained")
        _terms(axes, np.arange(len(terms), dtype=float), terms, "term", "its value")
        return figure
    count = min(len(data["names"]), MOST_SERIES)
    rows, columns = math.ceil(count / COLUMNS), min(count, COLUMNS)
    size = min(11.6, 3 + 4.3 * columns), 4.4 * rows
    figure, grid = pyplot.subplots(
        2 * rows,
        columns,
        figsize=size,
        height_ratios=[2, 1] * rows,
        squeeze=False,
        layout="constrained",
    )
    for place, (row, column) in enumerate(np.ndindex(rows, columns)):
        above, below = grid[2 * row : 2 * row + 2, column]
        if place < count:
            _series(above, below, data, place, terms)
        else:
            above.set_visible(False)
            below.set_visible(False)
    return figure


def correlations(found: Uncertainty) -> "Figure | None":
    places = np.flatnonzero(np.isfinite(found.correlation.diagonal()))[:MOST_CORRELATED]
    if len(places) < 2:
        return None
    matrix, side = found.correlation[np.ix_(places, places)], 1.6 + 0.5 * len(places)
    labels = [one_line(found.space.labels[place])[:20] for place in places]
    pyplot = require("matplotlib.pyplot", "plot")
    figure, axes = pyplot.subplots(figsize=(side + 0.4, side), layout="constrained")
    axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_xticks(range(len(places)), labels, rotation=45, ha="right", parse_math=False)
    axes.set_yticks(range(len(places)), labels, parse_math=False)
    for (i, j), value in np.ndenumerate(matrix):
        ink = "white" if abs(value) > 0.6 else "black"
        axes.text(j, i, f"{value:.2f}", ha="center", va="center", fontsize=9, color=ink)
    return figure


def _series(above: "Axes", below: "Axes", data: dict[str, Any], place: int, terms: Array) -> None:
    (own,) = np.nonzero(data["series"] == place)
    own = own[np.argsort(data["x"][own], kind="stable")]
    x, measured, errors = (data[name][own] for name in ("x", "measured", "error"))
    weighted = not np.isnan(errors).any()
    above.errorbar(
        x, measured, errors if weighted else None, fmt="o", ms=3, lw=0.8, label="measured"
    )
    above.plot(x, measured + terms[own] * (errors if weighted else 1), label="fitted")
    above.set_title(one_line(data["names"][place])[:40], loc="left", parse_math=False)
    above.legend(frameon=False)
    above.spines[["top", "right"]].set_visible(False)
    below.sharex(above)
    _terms(below, x, terms[own], one_line(data["x_name"]), "residual" + " / error" * weighted)


def _terms(axes: "Axes", x: Array, terms: Array, x_name: str, name: str) -> None:
    axes.axhline(0, c="black", linewidth=0.8)
    axes.plot(x, terms, "o", markersize=3)
    axes.set_xlabel(x_name, parse_math=False)
    axes.set_ylabel(name)
    axes.spines[["top", "right"]].set_visible(False)
