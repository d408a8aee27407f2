"""The table of commands, and how errors and signals end them."""

import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from errno import EDQUOT, EFBIG, ENOSPC
from typing import Annotated

import typer

from zosmooth import __version__
from zosmooth.cli import demo, fit, plan, plot, report, run, solve
from zosmooth.cli.output import Exit, complain
from zosmooth.objectives.program import ProgramError
from zosmooth.run.interrupts import TERMINATIONS

app = typer.Typer(
    help="Minimise a black box that has kinks, may be noisy, and may be slow.",
    epilog="Exit codes: 0 an answer, 1 the run failed, 2 bad input, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help screen would double the time that --help takes.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (solve.solve, run.run, report.report, plot.plot, fit.fit, plan.plan, demo.demo):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"zosmooth {__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Whatever the user can mend is reported without a traceback."""
    try:
        with _termination_as_interrupt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("Warning", str(message))
            app(arguments, prog_name="zosmooth")
    except ProgramError as error:
        complain("Error", str(error))
        sys.exit(Exit.FAILED)
    except (ValueError, OSError, RuntimeError, ImportError, MemoryError) as error:
        complain("Error", _explain(error))
        under_way = hasattr(error, "result") and error.result.nfev > 0
        no_room = isinstance(error, OSError) and error.errno in (ENOSPC, EDQUOT, EFBIG)
        sys.exit(Exit.FAILED if under_way or no_room else Exit.BAD_INPUT)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) or "There is not enough memory."


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Treat `kill`, a scheduler's time limit and a closed terminal as Ctrl-C, unless ignored."""
    fatal = [number for number in TERMINATIONS if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
