"""Markdown tables, figures, and the sections of the report."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats are shown to three figures, and NaN as a dash."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def blocks(
    columns: Mapping[str, Any],
    solvers: Sequence[str],
    measures: Sequence["Measure"],
) -> str:
    """A block of rows for each measure, a row a solver, and a column for each set of runs."""
    rows: list[list[object]] = []
    for measure in measures:
        cells = [measure.column(runs, solvers) for runs in columns.values()]
        rows += [[f"*{measure.title}*"] + [""] * len(columns), *zip(solvers, *cells, strict=True)]
    return table(
        ["", *(f"{name} ({runs.problem.nunique()})" for name, runs in columns.items())], rows
    )


class Measure(NamedTuple):
    """A figure from one solver's runs. `best` picks the one that is shown in bold."""

    title: str
    of: Callable[[Any], float]
    style: str
    best: Callable[[Iterable[float]], float] = min

    def column(self, runs: Any, solvers: Sequence[str]) -> list[str]:
        figures = {name: self.of(own) for name, own in runs.groupby("solver") if name in solvers}
        shown = {name: format(figure, self.style) for name, figure in figures.items()}
        best = format(self.best(figures.values()), self.style) if len(figures) > 1 else None
        cells = (shown.get(name, "-") for name in solvers)
        return [f"**{cell}**" if cell == best else cell for cell in cells]


def save_figure(figure: Any, images: Path, name: str, description: str) -> str:
    """Save a Matplotlib figure as a small PNG, and return the Markdown that shows it."""
    from PIL import Image

    images.mkdir(parents=True, exist_ok=True)
    file = images / f"{name}.png"
    figure.savefig(file, dpi=90)
    with Image.open(file) as image:
        small = image.convert("RGB").quantize(128)
    small.save(file, optimize=True)
    return f"![{description}]({images.name}/{file.name})"


def write_section(page: Path, name: str, text: str) -> None:
    """Put the text between the markers of this name, which are appended if the page lacks them."""
    section = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    old = page.read_text() if page.exists() else ""
    new, found = re.subn(f"<!-- {name} -->.*<!-- /{name} -->", lambda _: section, old, flags=re.S)
    page.write_text(new if found else f"{old}\n{section}\n")
