"""Evaluation of a `Command`. The programs are the worker processes: threads only wait for them."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from zosmooth._types import Array
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed
from zosmooth.objectives import FiniteSum
from zosmooth.objectives.command import Command


def in_blocks(box: BlackBox, command: Command) -> BlackBox:
    """A program's calling convention: flat points, as many at once as it accepts."""
    if isinstance(box.objective, FiniteSum):
        raise TypeError("a Command can be given a seed, but not the indices of a FiniteSum")
    objective, shape = replace(box.objective, f=command), (sum(map(math.prod, box.shapes)),)
    return replace(box, objective=objective, shapes=(shape,), vectorized=True, block=command.block)


class Programs(Borrowed):
    """Runs up to `width` copies of a program at once. Closing kills those that are running."""

    def __init__(self, box: BlackBox, command: Command, width: int) -> None:
        self._cancelled = threading.Event()

        def run(points: Array, seed: int | None = None) -> Array:
            return command._run(points, seed, self._cancelled)

        box = replace(box, objective=replace(box.objective, f=run))
        super().__init__(box, ThreadPoolExecutor(width), width, chunk_seconds=0.0)

    def close(self) -> None:
        self._cancelled.set()
        self._executor.shutdown(cancel_futures=True)
        super().close()
