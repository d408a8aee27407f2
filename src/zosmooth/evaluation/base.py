"""What an evaluator is, and which of its mishaps count as failed calls."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zosmooth._text import printable
from zosmooth._types import Array, IntArray
from zosmooth.evaluation.black_box import Batch, BlackBox, Call, Delivery
from zosmooth.objectives.program import SHUTDOWN_SECONDS, ProgramError, told_to_end

PATIENCE = 0.25
"""The longest, in seconds, that an evaluator waits on its workers before it reports."""

STRAGGLER = "it was a straggler, and the run went on without it"


class LostCall(Exception):
    """A call that neither returned nor raised: it passed the timeout, or its worker died."""

    def __init__(self, cause: str, returncode: int | None = None) -> None:
        super().__init__(cause)
        self.returncode = returncode


class Evaluator(ABC):
    """Makes calls, `width` at a time. `failure` is why the latest failed, if there is a reason."""

    def __init__(self, box: BlackBox, width: int = 1) -> None:
        self.box, self.width = box, width
        self.failure: BaseException | None = None
        self._arrived: list[tuple[IntArray, Array, float]] = []
        self._causes: dict[int, str] = {}
        self._spare, self._waited = 0, -math.inf

    def evaluate(
        self,
        batches: Iterator[Batch],
        deadline: float,
        deliver: Callable[[Delivery], None],
        spare: int = 0,
    ) -> None:
        """Deliver places with their rows as they arrive, also those ahead of an exception.

        A delivery may be empty. No call but the first starts after `deadline`, a monotonic time.
        Once all have started, the last `spare` rows are not waited for, and count as failed.
        """
        self._spare = spare
        try:
            for _ in self._work(batches, deadline):
                deliver(self._collect())
        finally:
            if self._arrived:
                deliver(self._collect())

    def close(self) -> None:  # noqa: B027
        """Abandon the calls in progress, and end all that this evaluator started."""

    @abstractmethod
    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        """Settle every call, and yield whenever it is time to report."""

    def _settle(
        self, call: Call, returned: Any, error: BaseException | None, seconds: float
    ) -> None:
        """Take what a call returned, or the error that ended it."""
        if error is None:
            self._arrived.append((call.places, self.box.rows(call, returned), seconds))
            return
        skipped = Exception if self.box.on_error == "skip" else (LostCall, ProgramError)
        if not isinstance(error, skipped):
            raise error
        if told_to_end(getattr(error, "returncode", None)):
            self._await_shutdown()
        self.failure = error
        self._causes |= dict.fromkeys(call.places.tolist(), cause_of(error))
        self._arrived.append((call.places, self.box.reader.failed(len(call.places)), seconds))

    def _await_shutdown(self) -> None:
        """One wait serves all the calls that ended together."""
        if time.monotonic() > self._waited + PATIENCE:
            time.sleep(SHUTDOWN_SECONDS)
            self._waited = time.monotonic()

    def _leaves_behind(self, awaited: list[Call]) -> bool:
        """Settle these calls as stragglers, if the round can do without them."""
        if not 0 < sum(len(call.places) for call in awaited) <= self._spare:
            return False
        for call in awaited:
            self._causes |= dict.fromkeys(call.places.tolist(), STRAGGLER)
            self._arrived.append((call.places, self.box.reader.failed(len(call.places)), np.nan))
        return True

    def _collect(self) -> Delivery:
        arrived, causes, self._arrived, self._causes = self._arrived, self._causes, [], {}
        if not arrived:
            return Delivery(np.empty(0, np.int64), self.box.reader.failed(0))
        places, rows, seconds = zip(*arrived, strict=True)
        each = np.array(seconds).repeat(list(map(len, places)))
        return Delivery(np.concatenate(places), self.box.reader.stacked(list(rows)), each, causes)


def cause_of(error: BaseException) -> str:
    """One line, for a log or a count."""
    if isinstance(error, ProgramError):
        return error.cause
    return printable(str(error) if isinstance(error, LostCall) else repr(error))[:300]
