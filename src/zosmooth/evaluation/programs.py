"""Evaluation of a `Command`. The programs are the worker processes: threads only wait for them."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import cast

from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed
from zosmooth.objectives import FiniteSum
from zosmooth.objectives.command import Command
from zosmooth.objectives.runner import Runner
from zosmooth.variables.space import Space


def in_blocks(box: BlackBox, timeout: float | None) -> BlackBox:
    """A program's calling convention: flat points, as many at once as it accepts."""
    parts = box.objective.parts()
    if isinstance(parts[0], FiniteSum):
        raise TypeError("a Command can be given a seed, but not the indices of a FiniteSum")

    def in_run(command: Command) -> Runner:
        runner = command.runner(space, box.reader)
        if runner.workplace.lists_points:
            _check_words(space)
        runner.prepare()
        return replace(runner, timeout=timeout or command.timeout)

    space = box.space or Space.unbounded(sum(map(math.prod, box.shapes)))
    block = min(cast(Command, part.f).block for part in parts)
    objective, shapes = box.objective.mapped(in_run), (space.low.shape,)
    return replace(
        box, objective=objective, shapes=shapes, vectorized=True, block=block, space=None
    )


def _check_words(space: Space) -> None:
    for name in space.options:
        for option in map(str, space.storable(name)):
            if option.split() != [option]:
                raise ValueError(
                    f"the option {option!r} of {name!r} is not one word, so it cannot stand in a "
                    "program's file of points"
                )


class Programs(Borrowed):
    """Runs up to `width` copies of a program at once. Closing kills those that are running."""

    def __init__(self, box: BlackBox, width: int, lent: ThreadPoolExecutor | None = None) -> None:
        self._cancelled, self._lent = threading.Event(), lent
        cancellable = box.objective.mapped(lambda run: partial(run, cancelled=self._cancelled))
        box = replace(box, objective=cancellable)
        super().__init__(box, lent or ThreadPoolExecutor(width), width, chunk_seconds=0.0)

    def close(self) -> None:
        self._cancelled.set()
        wait([future for future in self._chunks if not future.cancel()])
        if not self._lent:
            self._executor.shutdown()
        super().close()
