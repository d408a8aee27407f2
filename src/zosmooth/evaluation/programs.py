"""Evaluation of a `Command`. The programs are the worker processes: threads only wait for them."""

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.evaluation.black_box import Batch, BlackBox
from zosmooth.objectives import FiniteSum
from zosmooth.objectives.command import Command
from zosmooth.objectives.program import ProgramError


class Programs:
    """Runs up to `workers` copies of a program at once. `failure` is the latest that failed."""

    def __init__(self, box: BlackBox, workers: int, timeout: float | None) -> None:
        command = box.objective.f
        if not isinstance(command, Command) or isinstance(box.objective, FiniteSum):
            raise TypeError("a Command can be given a seed, but not the indices of a FiniteSum")
        self.failure: ProgramError | None = None
        self._command = command if timeout is None else replace(command, timeout=timeout)
        self._box = replace(box, vectorized=True)
        self._workers = workers

    def __enter__(self) -> "Programs":
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def evaluate(self, batch: Batch) -> Generator[tuple[IntArray, Array], None, None]:
        """Yield places with their values. However this ends, no program is left running."""
        cancelled = threading.Event()
        threads = ThreadPoolExecutor(self._workers)
        try:
            calls = [threads.submit(self._call, block, cancelled) for block in self._blocks(batch)]
            for call in as_completed(calls):
                yield call.result()
        finally:
            cancelled.set()
            threads.shutdown(cancel_futures=True)

    def _blocks(self, batch: Batch) -> Iterator[Batch]:
        """Neighbouring rows with one seed, as many as the program accepts."""
        size = self._command.block
        for rows in self._box.calls(batch):
            for first in range(rows.start, rows.stop, size):
                yield batch.part(slice(first, min(first + size, rows.stop)))

    def _call(self, block: Batch, cancelled: threading.Event) -> tuple[IntArray, Array]:
        seed = None if block.seeds is None else int(block.seeds[0])
        try:
            return block.places, self._command._run(block.points, seed, cancelled)
        except ProgramError as error:
            self.failure = error
            return block.places, np.full(len(block.places), np.nan)
