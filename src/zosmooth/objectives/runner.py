"""A program as a vectorised f, which knows its run's variables and what it must read."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.objectives.call_log import Log
from zosmooth.objectives.program import ProgramError, run_program
from zosmooth.objectives.program_rows import Printed
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.workplace import Workplace
from zosmooth.variables.space import Space


@dataclass(frozen=True, kw_only=True)
class Runner:
    """`parse` reads the output for so many points."""

    argv: tuple[str, ...]
    parse: Callable[[str, int], Printed]
    space: Space
    reader: Reader
    timeout: float | None = None
    log: Path | None = None
    workplace: Workplace = field(default_factory=Workplace)

    def __call__(
        self, points: Array, seed: int | None = None, cancelled: threading.Event | None = None
    ) -> Any:
        """Run the program on rows of numbers and log that, unless another thread cancels it."""
        began, cancelled = time.monotonic(), cancelled or threading.Event()
        with self.workplace.folder() as folder:
            try:
                printed = self._run(folder, points, seed, cancelled)
            except ProgramError as error:
                if not cancelled.is_set():
                    self.workplace.keep(folder, str(error))
                    self._enter(points, None, seed, began, error.cause)
                raise
            if not all(
                np.isfinite(each).all() for each in [printed.first, *printed.outputs.values()]
            ):
                self.workplace.keep(folder, "It gave NaN or an infinity.")
        self._enter(points, printed, seed, began, "")
        return printed.returned()

    def prepare(self) -> None:
        if self.log:
            Log(self.log, self.space, self.reader).prepare()

    def _run(
        self, folder: Path, points: Array, seed: int | None, cancelled: threading.Event
    ) -> Printed:
        place, labels = self.workplace, self.space.labels
        values = [dict(zip(labels, cells, strict=True)) for cells in self.space.cells(points)]
        return run_program(
            place.staged(folder, self.argv, values, seed),
            lambda printed: self.parse(place.answer(folder, printed), len(points)),
            timeout=self.timeout,
            cancelled=cancelled,
            environment={} if seed is None else {"ZOSMOOTH_SEED": str(seed)},
            folder=folder if place.entered else None,
            stdin=folder / place.stdin if place.stdin else None,
        )

    def _enter(
        self, points: Array, printed: Printed | None, seed: int | None, began: float, failure: str
    ) -> None:
        if self.log is None:
            return
        reader, count = self.reader.fresh(), len(points)  # a thread's own
        rows = reader.many(printed.returned(), points.shape) if printed else reader.failed(count)
        log, seconds = Log(self.log, self.space, reader), time.monotonic() - began
        log.append(points, rows, seconds, [failure] * count, [seed] * count)
