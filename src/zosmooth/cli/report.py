"""`zosmooth report`: what a saved result or a checkpoint says about its run."""

import textwrap
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

from typer import Argument

from zosmooth.cli import options
from zosmooth.cli.output import note, print_pieces
from zosmooth.objectives.call_log import as_csv, is_log
from zosmooth.reporting.page import page
from zosmooth.reporting.tables import Table, tables
from zosmooth.run.display import LINE
from zosmooth.run.result import Result

_BAR_CELLS = 16


def report(
    file: Annotated[
        Path, Argument(metavar="RUN", help="A saved result, or a checkpoint, even one in use.")
    ],
    html: Annotated[Path | None, options.file_option("Also write one page, with plots.")] = None,
    csv: Annotated[Path | None, options.file_option("Also write the calls as a table.")] = None,
) -> None:
    """Show a run's answer and its errors, which variables matter, its progress and its failures."""
    options.check_distinct(html=html, csv=csv)
    if file.resolve() in [path.resolve() for path in (html, csv) if path]:
        raise ValueError(f"{file} is the run itself, and is not written over.")
    for path in html, csv:
        if path and is_log(path):
            raise ValueError(f"{path} is the log of a run, and is not written over.")
    if is_log(file):
        raise ValueError(f"{file} is a log. A report needs the file of --save or --checkpoint.")
    result = Result.load(file)
    calls = result.get("evaluations")
    if csv and calls is None:
        raise ValueError(f"{file} has no record of its calls. Use --log when you run it.")
    if html:  # before any printing, which a closed pipe would end
        html.write_text(page(result, file.name), encoding="utf-8")
    if csv:
        csv.write_bytes(as_csv([calls.columns, *(row.values() for row in calls)]))
    for place, table in enumerate(tables(result)):
        print_pieces([("\n" * bool(place) + table.title, "bold")])
        _print(table)
    note(*(f"Wrote {path}." for path in (html, csv) if path))


def _print(table: Table) -> None:
    from rich.cells import cell_len

    if table.remark:
        print_pieces([(textwrap.indent(textwrap.fill(table.remark, LINE), "  "), "dim")])
    headed = bool(table.headings and table.rows)
    rows = [table.headings] * headed + list(table.rows)
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for place, (row, bar) in enumerate(zip_longest(rows, [0.0] * headed + list(table.bars))):
        cells = [
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ]
        line = "  ".join(["", *cells, "#" * round(_BAR_CELLS * (bar or 0))]).rstrip()
        print_pieces([(line, "dim" if headed and not place else "")])
