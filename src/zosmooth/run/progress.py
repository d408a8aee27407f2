"""The progress bar."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from zosmooth.run.loop import Run


@contextmanager
def progress_bar(run: Run, shown: bool) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the function that brings it up to date."""
    if not shown:
        yield lambda: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    ledger = run.ledger
    columns = BarColumn(bar_width=20), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        line = bar.add_task("", total=run.setup.budget)

        def update() -> None:
            text = f"{ledger.nfev:,}/{run.setup.budget:,} calls  {ledger.rounds:,} rounds"
            if ledger.nfail:
                text += f"  {ledger.nfail:,} failed"
            label, column = ("best", "fun") if run.keeps_best else ("probes", "probe_mean")
            if (estimate := run.estimate) and not math.isnan(estimate.stderr):
                text += f"  estimate {estimate.value:.5g} +/- {estimate.stderr:.2g}"
            elif ledger.rounds and not math.isnan(ledger.history[column][-1]):
                text += f"  {label} {ledger.history[column][-1]:.8g}"
            if run.setup.goal.limited and (answer := estimate or ledger.best):
                meaning = estimate.judge(run.meaning) if estimate else run.meaning
                violation = f"  violation {meaning.violations(answer.row).max():.3g}"
                text += violation if meaning.broken(answer.row).any() else "  feasible"
            bar.update(line, completed=ledger.nfev, description=text)

        update()
        yield update
