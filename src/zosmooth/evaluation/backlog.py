"""Handing out the calls of a round in chunks, so that workers are neither idle nor swamped."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from zosmooth.evaluation.black_box import Call


@dataclass
class Pace:
    """How many calls fit in `target` seconds, judged by the latest chunks. At first, one."""

    target: float
    calls: float = 0.0
    seconds: float = 1e-9

    def note(self, calls: int, seconds: float) -> None:
        self.calls, self.seconds = 0.8 * self.calls + calls, 0.8 * self.seconds + seconds

    @property
    def chunk(self) -> int:
        return max(1, int(self.target * self.calls / self.seconds))


class Backlog:
    """The calls that no worker has yet. They are made a batch at a time, as they are needed."""

    def __init__(self, batches: Iterator[Iterable[Call]], workers: int, deadline: float) -> None:
        self._batches, self._workers, self._deadline = batches, workers, deadline
        self._calls: deque[Call] = deque()
        self._begun = False

    def __bool__(self) -> bool:
        if self._begun and time.monotonic() > self._deadline:
            return False
        while len(self._calls) < self._workers and (batch := next(self._batches, None)):
            self._calls.extend(batch)
        return bool(self._calls)

    def __len__(self) -> int:
        """Of the calls that have been made ready."""
        return len(self._calls)

    def take(self, most: int) -> list[Call]:
        """The next chunk. Chunks shrink towards the end, so that the workers finish together."""
        self._begun = True
        share = math.ceil(len(self._calls) / self._workers)
        return [self._calls.popleft() for _ in range(min(most, share))]

    def put_back(self, calls: Iterable[Call]) -> None:
        self._calls.extend(calls)
