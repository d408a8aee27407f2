"""Evaluation on private worker processes.

Each process has a pipe of its own and reports every value as it is made. A crash or a hang
is thus pinned on one call and costs one worker, where a shared queue would lose them all.
"""

import math
import pickle
import sys
import time

from loky import cpu_count

from zosmooth.evaluation.backlog import Backlog, Pace
from zosmooth.evaluation.base import PATIENCE, LostCall, Workers
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.process import Process
from zosmooth.evaluation.starting import Parent
from zosmooth.evaluation.system import readable
from zosmooth.evaluation.worker import packed

CHUNK_SECONDS = 0.01
EXIT_SECONDS = 2.0
"""How long idle workers get, at the end, to run their exit handlers."""


class Pool(Workers):
    def __init__(self, box: BlackBox, width: int, timeout: float | None) -> None:
        super().__init__(box, width)
        self._payload = packed(box.objective.f)
        self._timeout = timeout or math.inf
        self._pace = Pace(CHUNK_SECONDS)
        self._workers: list[Process] = []
        self._cores, self._false_starts = cpu_count(), 0
        self._forks = sys.platform == "linux" and width > 2
        self._parent: Parent | None = None

    def close(self) -> None:
        for worker in self._workers:
            worker.connection.close()
        deadline = time.monotonic() + EXIT_SECONDS
        while self._workers:
            worker = self._workers.pop()
            worker.end(max(deadline - time.monotonic(), 0.0) if worker.idle else 0.0)
        if self._parent:
            self._parent.close()

    def _running(self) -> int:
        return sum(bool(worker.calls) for worker in self._workers)

    def _feed(self, backlog: Backlog) -> None:
        for worker in self._workers:
            if worker.idle and backlog:
                calls = backlog.take(self._pace.chunk)
                try:
                    worker.give(calls)
                except ConnectionError:  # it died while idle, which `_listen` will find
                    backlog.put_back(calls)
        # One new interpreter to a core: the first workers are then at work while the others load.
        starting = sum(not worker.has_f for worker in self._workers)
        room = self.width if self._forks else self._cores - starting
        for _ in range(min(self.width - len(self._workers), room)):
            self._workers.append(self._started())

    def _started(self) -> Process:
        if self._forks:
            self._parent = self._parent or Parent()
            try:
                return Process(self._parent)
            except (OSError, EOFError):  # the parent was killed
                self._forks = False
        return Process(None)

    def _listen(self, backlog: Backlog) -> None:
        """Wait for a message or a timeout, and see to every worker that has either."""
        began = min((worker.since for worker in self._workers if worker.calls), default=math.inf)
        seconds = min(max(began + self._timeout - time.monotonic(), 0.0), PATIENCE)
        speaking = readable([worker.connection for worker in self._workers], seconds)
        now = time.monotonic()
        for worker in list(self._workers):
            if worker.connection in speaking:
                self._hear(worker, backlog)
            elif worker.calls and now - worker.since > self._timeout:
                self._retire(worker, backlog, f"it ran past the timeout of {self._timeout:g} s")
            elif not speaking and not worker.alive:  # a child of f holds its pipe open
                self._retire(worker, backlog)

    def _hear(self, worker: Process, backlog: Backlog) -> None:
        try:
            message = worker.connection.recv_bytes()
            if not worker.has_f:
                worker.connection.send_bytes(self._payload)
        except (EOFError, OSError):
            self._retire(worker, backlog)
            return
        returned, error, seconds = pickle.loads(message)
        if worker.calls:
            now = time.monotonic()
            self._pace.note(1, now - worker.since)
            worker.since = now
            self._settle(worker.calls.popleft(), returned, error, seconds)
        elif error is not None:
            raise RuntimeError(f"A worker could not load f: {error!r}") from error
        elif worker.has_f:
            worker.ready, self._false_starts = True, 0
        else:
            worker.has_f = True

    def _retire(self, worker: Process, backlog: Backlog, cause: str = "") -> None:
        """End a worker that hangs or has died. Only the call that it was making is lost."""
        code = worker.end(0.0 if cause else PATIENCE)
        self._workers.remove(worker)
        if worker.calls:
            lost = LostCall(cause or f"its worker died with exit code {code}", code)
            self._settle(worker.calls.popleft(), None, lost, time.monotonic() - worker.since)
            backlog.put_back(worker.calls)
        self._false_starts += not worker.ready
        if self._false_starts > self.width + 1:
            raise RuntimeError(f"The workers keep dying as they load f, with exit code {code}.")
