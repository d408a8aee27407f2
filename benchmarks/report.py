"""Markdown tables, figures, and the sections of the report."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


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


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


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
