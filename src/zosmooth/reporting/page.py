"""A report as one HTML page, which holds its pictures and runs no script."""

from base64 import b64encode
from collections import defaultdict
from html import escape
from itertools import zip_longest

from zosmooth.reporting.figures import DPI, figures
from zosmooth.reporting.tables import Table, tables
from zosmooth.run.display import one_line
from zosmooth.run.result import Result

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; }
h2 { font-size: 1.15em; margin: 1.8em 0 0.4em; }
section { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 0.2em 1.6em 0.2em 0; }
thead th { border-bottom: 1px solid #bbb; }
p, figcaption { color: #555; margin: 0.4em 0; }
figure { margin: 1em 0; }
img { max-width: 100%; }
.bar { display: inline-block; height: 0.8em; background: #1f77b4; }
</style>
"""

_BAR_EMS = 12


def page(result: Result, name: str) -> str:
    title, pictures = escape(one_line(name)), defaultdict[str, str](str)
    for after, caption, png in figures(result):
        width = int.from_bytes(png[16:20]) * 96 // DPI  # as the header of a PNG gives it
        source = f"data:image/png;base64,{b64encode(png).decode()}"
        image = f'<img alt="{caption}" width="{width}" src="{source}">'
        pictures[after] += f"<figure>{image}<figcaption>{caption}</figcaption></figure>\n"
    sections = (
        f"<section>\n{_table(table)}{pictures[table.title]}</section>\n" for table in tables(result)
    )
    return f"{_HEAD}<title>{title}</title>\n<h1>{title}</h1>\n{''.join(sections)}</html>\n"


def _table(table: Table) -> str:
    lines = [
        f"<h2>{table.title}</h2>",
        *[f"<p>{escape(table.remark)}</p>"] * bool(table.remark),
        "<table>",
    ]
    if table.headings and table.rows:
        lines.append(
            f"<thead><tr>{''.join(f'<th>{escape(each)}</th>' for each in table.headings)}</thead>"
        )
    for row, bar in zip_longest(table.rows, table.bars):
        cells = [escape(cell) for cell in row]
        if bar:
            cells.append(f'<span class="bar" style="width: {_BAR_EMS * bar:.2f}em"></span>')
        lines.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    return "\n".join([*lines, "</table>\n"])
