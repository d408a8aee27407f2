"""What an evaluator is, and which of its mishaps count as failed calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.evaluation.black_box import Batch, BlackBox, Call
from zosmooth.objectives.program import ProgramError

PATIENCE = 0.25
"""The longest, in seconds, that an evaluator waits on its workers before it reports."""


class LostCall(Exception):
    """A call that neither returned nor raised: it passed the timeout, or its worker died."""


class Evaluator(ABC):
    """Makes calls, `width` at a time. `failure` is why the latest failed, if there is a reason."""

    def __init__(self, box: BlackBox, width: int = 1) -> None:
        self.box, self.width = box, width
        self.failure: BaseException | None = None
        self._arrived: list[tuple[IntArray, Array]] = []

    def evaluate(
        self, batches: Iterator[Batch], deadline: float, deliver: Callable[[IntArray, Array], None]
    ) -> None:
        """Deliver places with their rows as they arrive, also those ahead of an exception.

        A delivery may be empty. No call but the first starts after `deadline`, a monotonic time.
        """
        try:
            for _ in self._work(batches, deadline):
                deliver(*self._collect())
        finally:
            if self._arrived:
                deliver(*self._collect())

    def close(self) -> None:  # noqa: B027
        """Abandon the calls in progress, and end all that this evaluator started."""

    @abstractmethod
    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        """Settle every call, and yield whenever it is time to report."""

    def _settle(self, call: Call, returned: Any, error: BaseException | None = None) -> None:
        """Take what a call returned, or the error that ended it."""
        if error is None:
            self._arrived.append((call.places, self.box.rows(call, returned)))
            return
        skipped = Exception if self.box.on_error == "skip" else (LostCall, ProgramError)
        if not isinstance(error, skipped):
            raise error
        self.failure = error
        self._arrived.append((call.places, self.box.reader.failed(len(call.places))))

    def _collect(self) -> tuple[IntArray, Array]:
        arrived, self._arrived = self._arrived, []
        places = np.concatenate([np.empty(0, np.int64), *(places for places, _ in arrived)])
        return places, self.box.reader.stacked([rows for _, rows in arrived])
