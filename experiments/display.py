"""The figures and tables that all experiments share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike
from PIL import Image

from experiments.study import Study

COLOURS = {
    "exact": "black",
    "central": "tab:blue",
    "forward": "tab:orange",
    "central-coordinate": "tab:green",
    "forward-coordinate": "tab:red",
    "default": "tab:purple",
}


@contextmanager
def figure(
    study: Study, suffix: str, rows: int, columns: int, size: tuple[float, float], **options: Any
) -> Iterator[np.ndarray]:
    """A grid of axes, saved on exit as a small PNG with one legend for all its lines."""
    sheet = Figure(figsize=size, dpi=90, layout=None if study.quick else "constrained")
    yield sheet.subplots(rows, columns, squeeze=False, **options)
    lines = {line.get_label(): line for axes in sheet.axes for line in axes.lines}
    if labels := [label for label in lines if not label.startswith("_")]:
        handles = [lines[label] for label in labels]
        place = "lower center" if study.quick else "outside lower center"
        sheet.legend(handles, labels, loc=place, ncols=min(len(labels), 6), frameon=False)
    for axes in sheet.axes:
        plain_ticks(axes)
    sheet.savefig(png := BytesIO())
    study.figures.mkdir(parents=True, exist_ok=True)
    path = study.figures / f"{study.name}{suffix}.png"
    Image.open(png).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path)
    print(f"Figure: {path}\n")


def plain_ticks(axes: Axes) -> None:
    """Label a short logarithmic y axis at 1, 2 and 5 only, where Matplotlib's labels overprint."""
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log" and high < 100 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def band(axes: Axes, x: ArrayLike, y: np.ndarray, label: str, **style: Any) -> None:
    """The mean over seeds, which run along y's first axis, in a band from least to greatest."""
    x = np.atleast_2d(x).mean(axis=0)
    dashes = "--" if label.startswith(("forward", "Lipschitz")) else "-"  # they lie on others
    (line,) = axes.plot(x, y.mean(axis=0), dashes, label=label, color=COLOURS.get(label), **style)
    axes.fill_between(x, y.min(axis=0), y.max(axis=0), color=line.get_color(), alpha=0.15, lw=0)
    axes.grid(visible=True, alpha=0.25)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, with numbers to three digits."""
    for row in header, ["---"] * len(header), *rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|")
    print()
