"""An external program as the objective."""

import os
import shutil
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._checks import positive, whole
from zosmooth._types import Array
from zosmooth.objectives.base import Objective
from zosmooth.objectives.call_log import append_to_log, prepare_log
from zosmooth.objectives.program import ProgramError, run_program
from zosmooth.objectives.program_rows import Printed, parse_rows
from zosmooth.objectives.reader import Reader

SEED_PLACEHOLDER = "{seed}"


@dataclass(frozen=True)
class Command:
    """An external program that follows NOMAD's convention for black boxes.

    The program gets one more argument: a scratch file with a point on each line, its numbers
    separated by spaces. It prints the value of each on a line of its own; other lines, such as a
    banner, are passed over. `nan` or `-` means undefined. No shell is involved.

    With `limits` the line holds the value and then the outputs, and with `loss` the terms. Or the
    program prints lines of `name = numbers`, or JSON, and `minimize` and `limits` give the names.

    In a run, a program that exits with an error, passes the timeout or prints no value counts as
    a failed call. If it never gives a value, the run raises an error that shows why.

    Wrap the command in `Noisy` if the program is random, or better in `Stochastic` if it can take
    a seed: that replaces `{seed}` in the arguments, and is in the variable ZOSMOOTH_SEED.

    Attributes:
        argv: the program and its first arguments.
        minimize: the name of the output that is the value or the terms; or the place of the value
            on its line, from 0.
        block: the most points that one run of the program accepts.
        timeout: the seconds after which the program, and all that it started, is killed.
        log: a CSV file that gets a row for each point evaluated. An existing log is continued.
    """

    argv: Sequence[str | os.PathLike[str]]
    _: KW_ONLY
    minimize: str | int | None = None
    block: int = 1
    timeout: float | None = None
    log: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.argv, str | os.PathLike) or not self.argv:
            raise TypeError(
                f'a command is a list of words, such as ["./sim", "--fast"], not {self.argv!r}'
            )
        object.__setattr__(self, "argv", tuple(map(os.fspath, self.argv)))
        object.__setattr__(self, "block", whole("block", self.block))
        if not isinstance(self.minimize, str | int | None) or self.minimize == "":
            raise TypeError(f"minimize is an output's name or place, not {self.minimize!r}")
        if self.timeout is not None:
            positive("timeout", self.timeout)
        _check_program(os.fspath(self.argv[0]))

    def __call__(self, x: ArrayLike, seed: int | None = None) -> Any:
        """The value at one point, or the values at (n, d) rows. A failure raises an error."""
        points = np.atleast_2d(np.asarray(x, dtype=np.float64))
        blocks = np.split(points, range(self.block, len(points), self.block))
        printed = (self._run(block, seed, threading.Event(), Reader()) for block in blocks)
        values = np.concatenate([each.first for each in printed])
        return values if np.ndim(x) > 1 else values[0].tolist()

    def _run(
        self, points: Array, seed: int | None, cancelled: threading.Event, reader: Reader
    ) -> Printed:
        """Run the program on one block and log it, unless another thread cancels the call."""
        if self.log is None:
            return self._printed(points, seed, cancelled, reader)
        prepare_log(self.log, points.shape[1])
        record, began = partial(append_to_log, self.log, points, seed=seed), time.monotonic()
        try:
            printed = self._printed(points, seed, cancelled, reader)
        except ProgramError as error:
            if not cancelled.is_set():
                failed = np.full(len(points), np.nan)
                record(failed, None, seconds=time.monotonic() - began, failure=error.cause)
            raise
        terms = printed.first.reshape(len(points), -1)
        values = reader.loss(terms) if reader.loss else terms[:, 0]
        columns = printed.columns(reader) if np.isfinite(terms).any() else None
        record(values, columns, seconds=time.monotonic() - began, failure="")
        return printed

    def _printed(
        self, points: Array, seed: int | None, cancelled: threading.Event, reader: Reader
    ) -> Printed:
        argv = [os.fspath(word) for word in self.argv]
        if seed is None and any(SEED_PLACEHOLDER in word for word in argv):
            raise TypeError("the command has {seed} in it: wrap it in zo.Stochastic to get seeds")
        argv = [word.replace(SEED_PLACEHOLDER, str(seed)) for word in argv]
        # A folder, so that files which the program puts beside its input are removed too.
        with tempfile.TemporaryDirectory(prefix="zosmooth-", ignore_cleanup_errors=True) as folder:
            file = Path(folder, "points.txt")
            file.write_text("".join(" ".join(map(repr, x)) + "\n" for x in points.tolist()))
            return run_program(
                [*argv, str(file)],
                partial(parse_rows, count=len(points), minimize=self.minimize, reader=reader),
                timeout=self.timeout,
                cancelled=cancelled,
                environment={} if seed is None else {"ZOSMOOTH_SEED": str(seed)},
            )


@dataclass(frozen=True, kw_only=True)
class CommandInRun(Command):
    """A command that knows the loss and the limits of its run, and so what it must read."""

    reader: Reader

    def __call__(self, x: ArrayLike, seed: int | None = None) -> Any:
        return self.returned(np.asarray(x), seed, threading.Event())

    def returned(self, block: Array, seed: int | None, cancelled: threading.Event) -> Any:
        return self._run(block, seed, cancelled, self.reader).returned()


def runs_programs(objective: Objective) -> bool:
    """Whether the objective is a `Command`, or a network of them."""
    return all(isinstance(part.f, Command) for part in objective.parts())


def _check_program(program: str) -> None:
    if shutil.which(program):
        return
    if not os.path.isfile(program):
        hint = " Give each argument as a word of its own." if " " in program else ""
        raise FileNotFoundError(f"The program {program!r} was not found.{hint}")
    if os.access(program, os.X_OK):
        raise FileNotFoundError(f"The program {program!r} is not on the PATH: write ./{program}.")
    raise PermissionError(
        f"The file {program!r} is not executable. Make it so, or put its interpreter first."
    )
