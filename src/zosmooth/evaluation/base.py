"""What an evaluator is, and which of its mishaps count as failed calls."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from zosmooth._text import printable
from zosmooth._types import Array, IntArray
from zosmooth.evaluation.backlog import Backlog
from zosmooth.evaluation.black_box import Batch, BlackBox, Call, Delivery
from zosmooth.evaluation.pending import Pending
from zosmooth.objectives.program import SHUTDOWN_SECONDS, ProgramError, told_to_end

PATIENCE = 0.25
"""The longest, in seconds, that an evaluator waits on its workers before it reports."""


Deliver = Callable[[Delivery], None]


class LostCall(Exception):
    """A call that neither returned nor raised: it passed the timeout, or its worker died."""

    def __init__(self, cause: str, returncode: int | None = None) -> None:
        super().__init__(cause)
        self.returncode = returncode


class Book(Protocol):
    """Where a run keeps its calls."""

    @property
    def pending(self) -> Pending: ...

    @property
    def resumable(self) -> bool:
        """Whether the run was cut short, and is in a file from which it can go on."""

    def save(self) -> bool:
        """False if there is a file, and it could not be written."""


class Evaluator(ABC):
    """Makes calls, `width` at a time. `failure` is why the latest failed, if there is a reason."""

    lasting = False
    """Whether its calls can outlive the run, which must then know of each one that is out."""

    def __init__(self, box: BlackBox, width: int = 1) -> None:
        self.box, self.width = box, width
        self.failure: BaseException | None = None
        self._arrived: list[tuple[IntArray, Array, float]] = []
        self._causes: dict[int, str] = {}
        self._waited = -math.inf

    def evaluate(self, batches: Iterator[Batch], deadline: float, deliver: Deliver) -> None:
        """Deliver places with their rows as they arrive, also those ahead of an exception.

        A delivery may be empty. No call but the first starts after `deadline`, a monotonic time.
        """
        self._deliver(self._work(batches, deadline), deliver)

    @property
    def idle(self) -> int:
        """How many more calls could start now."""
        return self.width

    @property
    def busy(self) -> int:
        """How many have started, and not yet been delivered."""
        return 0

    def exchange(self, batch: Batch, deliver: Deliver) -> None:
        """Start these calls, and deliver what soon arrives of them and of earlier ones."""
        self.evaluate(iter([batch]), math.inf, deliver)

    def attach(self, book: Book) -> None:  # noqa: B027
        """From now on, the places of calls are their tickets in this book."""

    def close(self) -> None:  # noqa: B027
        """Abandon the calls in progress, and end all that this evaluator started."""

    @abstractmethod
    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        """Settle every call, and yield whenever it is time to report."""

    def _deliver(self, work: Iterator[None], deliver: Deliver) -> None:
        try:
            for _ in work:
                deliver(self._collect())
        finally:
            if self._arrived:
                deliver(self._collect())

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

    def _collect(self) -> Delivery:
        arrived, causes, self._arrived, self._causes = self._arrived, self._causes, [], {}
        if not arrived:
            return Delivery(np.empty(0, np.int64), self.box.reader.failed(0))
        places, rows, seconds = zip(*arrived, strict=True)
        each = np.array(seconds).repeat(list(map(len, places)))
        return Delivery(np.concatenate(places), self.box.reader.stacked(list(rows)), each, causes)


class Workers(Evaluator):
    """Calls that run elsewhere, and are handed over as workers become free."""

    def __init__(self, box: BlackBox, width: int) -> None:
        super().__init__(box, width)
        self._backlog = Backlog(iter(()), width, math.inf)

    @property
    def idle(self) -> int:
        return max(self._capacity() - self.busy, 0)

    @property
    def busy(self) -> int:
        return self._running() + len(self._backlog)

    def exchange(self, batch: Batch, deliver: Deliver) -> None:
        def work() -> Iterator[None]:
            self._feed(self._backlog)
            self._listen(self._backlog)
            yield

        self._backlog.put_back(self.box.calls(batch) if len(batch.places) else ())
        self._deliver(work(), deliver)

    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        backlog = Backlog(map(self.box.calls, batches), self._capacity(), deadline)
        self._feed(backlog)
        while backlog or self._running():
            self._listen(backlog)
            self._feed(backlog)  # first, so that the workers are busy while the run saves
            yield

    def _capacity(self) -> int:
        """How many workers there are now."""
        return self.width

    @abstractmethod
    def _running(self) -> int:
        """How many of them have calls."""

    @abstractmethod
    def _feed(self, backlog: Backlog) -> None:
        """Give calls to those that have none."""

    @abstractmethod
    def _listen(self, backlog: Backlog) -> None:
        """Wait a short while for calls to end, and settle those."""


class Site(ABC):
    """A value of `workers` that makes its own evaluator."""

    @abstractmethod
    def _evaluator(self, box: BlackBox, timeout: float | None) -> Evaluator: ...


def cause_of(error: BaseException) -> str:
    """One line, for a log or a count."""
    if isinstance(error, ProgramError):
        return error.cause
    return printable(str(error) if isinstance(error, LostCall) else repr(error))[:300]
