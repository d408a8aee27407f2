"""Evaluation of a `Command`. The programs are the worker processes: threads only wait for them."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import cast

from zosmooth._types import Array
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed
from zosmooth.objectives import FiniteSum
from zosmooth.objectives.command import Command


def in_blocks(box: BlackBox, timeout: float | None) -> BlackBox:
    """A program's calling convention: flat points, as many at once as it accepts."""
    parts = box.objective.parts()
    if isinstance(parts[0], FiniteSum):
        raise TypeError("a Command can be given a seed, but not the indices of a FiniteSum")
    objective = box.objective.mapped(lambda f: replace(f, timeout=timeout or f.timeout))
    shape = (sum(map(math.prod, box.shapes)),)
    block = min(cast(Command, part.f).block for part in parts)
    return replace(box, objective=objective, shapes=(shape,), vectorized=True, block=block)


class Programs(Borrowed):
    """Runs up to `width` copies of a program at once. Closing kills those that are running."""

    def __init__(self, box: BlackBox, width: int) -> None:
        self._cancelled = threading.Event()

        def run(command: Command, points: Array, seed: int | None = None) -> Array:
            return command._run(points, seed, self._cancelled)

        box = replace(box, objective=box.objective.mapped(lambda command: partial(run, command)))
        super().__init__(box, ThreadPoolExecutor(width), width, chunk_seconds=0.0)

    def close(self) -> None:
        self._cancelled.set()
        self._executor.shutdown(cancel_futures=True)
        super().close()
