"""The common end of the commands that minimise: print, save, and exit with the right code."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

import typer

from zosmooth.cli.output import Exit, print_json, print_rows, summary
from zosmooth.run.display import Rows
from zosmooth.run.front import Front
from zosmooth.run.result import Result
from zosmooth.state import Status

_INTERNAL = "evaluations", "numbers", "limited", "found"
_EXITS = {
    Status.FAILED: Exit.FAILED,
    Status.UNBOUNDED: Exit.FAILED,
    Status.DIVERGED: Exit.FAILED,
    Status.INFEASIBLE: Exit.INFEASIBLE,
    Status.INTERRUPTED: Exit.INTERRUPTED,
}


def solve_and_exit(
    solve: Callable[[], Result],
    answer: Callable[[Result], Rows],
    *,
    as_json: bool,
    extra_fields: Mapping[str, Any] | None = None,
    save: Path | None = None,
) -> NoReturn:
    """Run `solve`, and show its result even if an error cuts it short. `answer` lays out x."""

    def show(result: Result) -> None:
        if as_json:
            fields = {name: each for name, each in result.items() if name not in _INTERNAL}
            print_json(fields | dict(extra_fields or {}))
        elif isinstance(result, Front):
            print_rows([("", line) for line in result.lines()])
            print_rows(
                [*result.summary()[:3], ("seed", str(result.seed)), ("status", result.message)]
            )
        else:
            print_rows(answer(result) + summary(result))

    def deliver(result: Result) -> None:
        """Neither a closed pipe nor a full disk may cost both copies."""
        try:
            if save:
                result.save(save)
        finally:
            show(result)

    if save and (save.is_dir() or not os.access(save.parent, os.W_OK)):
        raise ValueError(f"{save}: the result could not be saved there.")
    try:
        result = solve()
    except Exception as error:
        partial = getattr(error, "result", None)
        if partial is not None and partial.nfev > partial.nfail:
            deliver(partial)
        raise
    deliver(result)
    raise typer.Exit(_EXITS.get(result.status, Exit.ANSWER))
