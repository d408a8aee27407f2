"""The pictures of a front: among all the calls, and how each variable changes along it."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from zosmooth.reporting.panels import MOST_DOTS, MOST_PANELS, panels
from zosmooth.run.display import one_line, shown
from zosmooth.run.front import Front

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VIEW = 0.05, 0.6
"""A panel shows so many of the front's spans beyond its best, and beyond its worst."""


def objectives(front: Front) -> "Figure":
    """A panel for each pair of objectives."""
    pairs, calls = list(combinations(range(len(front.objectives)), 2)), front.evaluations
    figure, grid = panels(len(pairs), (6.4, 4.4) if len(pairs) == 1 else (3.9, 3.4))
    every = calls.others[:: math.ceil(len(calls) / MOST_DOTS) or 1]
    low, high = front.fun.min(axis=0), front.fun.max(axis=0)
    below, above = np.transpose([VIEW[:: -1 if each else 1] for each in front.maximized])
    for axes, (i, j) in zip(grid, pairs, strict=True):
        axes.plot(every[:, i], every[:, j], ".", ms=3, c="0.7", label="all calls")
        axes.plot(front.fun[:, i], front.fun[:, j], "o", ms=3.5, label="the front")
        axes.set_xlabel(one_line(front.objectives[i]), parse_math=False)
        axes.set_ylabel(one_line(front.objectives[j]), parse_math=False)
        for k, limit in (i, axes.set_xlim), (j, axes.set_ylim):
            if span := high[k] - low[k]:
                limit(low[k] - below[k] * span, high[k] + above[k] * span)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure


def variables(front: Front) -> "Figure":
    """Each against the first objective."""
    space = front.evaluations.space
    figure, grid = panels(min(len(space.labels), MOST_PANELS), (3.9, 2.2))
    for place, (axes, label) in enumerate(zip(grid, space.labels, strict=False)):
        axes.plot(front.fun[:, 0], front["numbers"][:, place], ".", ms=4)
        axes.set_title(one_line(label)[:40], loc="left", fontsize=11, parse_math=False)
        axes.set_xlabel(one_line(front.objectives[0]), parse_math=False)
        if label in space.options:
            ticks = np.unique(front["numbers"][:, place]).astype(int)
            axes.set_yticks(
                ticks, [shown(space.options[label][i], 3)[:16] for i in ticks], parse_math=False
            )
        elif space.log[place]:
            axes.set_yscale("log")
    return figure


def progress(front: Front) -> "Figure":
    figure, (axes,) = panels(1, (6.4, 2.8))
    axes.plot(front.history["nfev"], front.hypervolume(), drawstyle="steps-post")
    axes.set(xlabel="calls", ylabel="hypervolume")
    return figure
