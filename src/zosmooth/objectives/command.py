"""An external program as the objective."""

import os
import shlex
import shutil
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._checks import positive, whole
from zosmooth.objectives.base import Objective
from zosmooth.objectives.program_rows import check_readable, parse_rows
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.runner import Runner
from zosmooth.variables.space import Space


@dataclass(frozen=True)
class Command:
    """An external program that follows NOMAD's convention for black boxes.

    The program gets one more argument: a scratch file with a point on each line, its numbers
    separated by spaces. It prints the value of each on a line of its own; other lines, such as a
    banner, are passed over. `nan` or `-` means undefined. If it writes a file with its input's name
    plus `.output`, that is read instead. No shell is involved.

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
        runner = self.runner(Space.unbounded(points.shape[1]), Reader())
        runner.prepare()
        blocks = np.split(points, range(self.block, len(points), self.block))
        values = np.concatenate([runner(block, seed) for block in blocks])
        return values if np.ndim(x) > 1 else values[0].tolist()

    def runner(self, space: Space, reader: Reader) -> Runner:
        """The command within a run. Refuses what could not be written or read."""
        check_readable(self.minimize, reader)
        return Runner(
            argv=tuple(map(str, self.argv)),
            parse=partial(parse_rows, minimize=self.minimize, reader=reader),
            space=space,
            reader=reader,
            timeout=self.timeout,
            log=None if self.log is None else Path(self.log).absolute(),
        )

    @property
    def data(self) -> dict[str, Any] | None:
        """The measurements from which its terms are made, if it knows them."""
        return None

    @property
    def source(self) -> str:
        """What decides its values, as far as we can see."""
        read = "" if self.minimize is None else f" (output {self.minimize})"
        return shlex.join(map(str, self.argv)) + read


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


def source_of(objective: Objective) -> str:
    """The command lines of an objective's programs; empty for a Python function."""
    return "; ".join(part.f.source for part in objective.parts() if isinstance(part.f, Command))
