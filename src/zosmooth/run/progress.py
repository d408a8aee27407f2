"""The progress bar."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from zosmooth.run.loop import Run
from zosmooth.run.report import answer_of
from zosmooth.strategies.pareto.method import Tracing


@contextmanager
def progress_bar(run: Run, shown: bool) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the function that brings it up to date."""
    if not shown:
        yield lambda: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    table, budget = run.table, run.setup.budget
    columns = BarColumn(bar_width=20), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        line = bar.add_task("", total=budget)

        def update() -> None:
            history, answer = table.history.lines, answer_of(run)
            text = f"{table.nfev:,}/{budget:,} calls  {len(history):,} rounds"
            if table.nfail:
                text += f"  {table.nfail:,} failed"
            label, column = ("best", "fun") if table.ranks else ("probes", "probe_mean")
            if isinstance(state := run.position.inner, Tracing):
                text += f"  {len(state.front.x):,} on the front"
            elif len(answer.row) and not (table.ranks or math.isnan(answer.stderr)):
                value = run.setup.goal.reader.sign * answer.value
                text += f"  estimate {value:.5g} +/- {answer.stderr:.2g}"
            elif len(history) and not math.isnan(history[column][-1]):
                text += f"  {label} {history[column][-1]:.8g}"
            if run.setup.goal.limited and len(answer.row):
                meaning = answer.judge(table.meaning)
                violation = f"  violation {meaning.violations(answer.row).max():.3g}"
                text += violation if meaning.broken(answer.row).any() else "  feasible"
            bar.update(line, completed=table.nfev, description=text)

        update()
        yield update
