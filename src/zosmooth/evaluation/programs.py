"""Evaluation of a `Command`. The programs are the worker processes: threads only wait for them."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, cast

from zosmooth._types import Array
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed
from zosmooth.objectives import FiniteSum
from zosmooth.objectives.command import Command, CommandInRun
from zosmooth.objectives.program_rows import check_readable


def in_blocks(box: BlackBox, timeout: float | None) -> BlackBox:
    """A program's calling convention: flat points, as many at once as it accepts."""
    parts = box.objective.parts()
    if isinstance(parts[0], FiniteSum):
        raise TypeError("a Command can be given a seed, but not the indices of a FiniteSum")

    def in_run(command: Command) -> CommandInRun:
        check_readable(command.minimize, box.reader)
        settings: dict[str, Any] = vars(command) | {"timeout": timeout or command.timeout}
        return CommandInRun(**settings, reader=box.reader)

    objective = box.objective.mapped(in_run)
    shape = (sum(map(math.prod, box.shapes)),)
    block = min(cast(Command, part.f).block for part in parts)
    return replace(box, objective=objective, shapes=(shape,), vectorized=True, block=block)


class Programs(Borrowed):
    """Runs up to `width` copies of a program at once. Closing kills those that are running."""

    def __init__(self, box: BlackBox, width: int) -> None:
        self._cancelled = threading.Event()

        def run(command: CommandInRun, points: Array, seed: int | None = None) -> Any:
            return command.returned(points, seed, self._cancelled)

        box = replace(box, objective=box.objective.mapped(lambda command: partial(run, command)))
        super().__init__(box, ThreadPoolExecutor(width), width, chunk_seconds=0.0)

    def close(self) -> None:
        self._cancelled.set()
        self._executor.shutdown(cancel_futures=True)
        super().close()
