"""The two ways to start a worker: as a new interpreter, or as a copy of one that has NumPy loaded.

A copy takes a few milliseconds, and a new interpreter a tenth of a second of a core. The run's own
process is never copied: its threads and locks would not survive that.
"""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe, current_process, reduction
from multiprocessing.connection import Connection, wait
from typing import Any

from loky.backend import get_context

from zosmooth.evaluation.worker import fork_workers

# One thread whatever the number of workers, because it can change the last bits of a sum.
_DEFAULT_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "NUMEXPR_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "PYTHONUNBUFFERED": "1",  # what f printed before a crash is the best clue to it
}

_POLL_SECONDS = 0.002


class Spawned:
    """A new interpreter that runs `target` on these connections."""

    def __init__(self, target: Callable[..., None], *connections: Any) -> None:
        environment = {k: v for k, v in _DEFAULT_ENVIRONMENT.items() if k not in os.environ}
        context = get_context("loky")
        # A multiprocessing.Pool forbids children, lest they outlive their parent. Ours do not.
        own = current_process()
        daemon, own.daemon = own.daemon, False
        try:
            self._process = context.Process(target=target, args=connections, env=environment)
            self._process.start()
        finally:
            own.daemon = daemon
        self.pid: int = self._process.pid

    def has_ended(self, within: float = 0.0) -> bool:
        wait([self._process.sentinel], within)
        return not self._process.is_alive()

    def kill(self) -> None:
        if os.name == "nt":
            self._process.terminate()
        elif not self.has_ended():
            os.kill(self.pid, signal.SIGKILL)

    def join(self) -> int:
        self._process.join()
        return self._process.exitcode


class Parent:
    """A process that only forks workers, and tells of their ends. For Linux, where that is safe."""

    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = Spawned(fork_workers, theirs)

    def forked(self, *connections: Connection) -> "Forked":
        """Raises OSError or EOFError if the parent has been killed."""
        self._connection.send(("fork", len(connections)))
        for each in connections:
            reduction.send_handle(self._connection, each.fileno(), self._process.pid)
        return Forked(self, self._connection.recv())

    def ask(self, question: str, pid: int) -> int | None:
        """If the parent has been killed, its workers count as killed too."""
        with suppress(OSError, EOFError):
            self._connection.send((question, pid))
            return self._connection.recv()
        return -signal.SIGKILL

    def close(self) -> None:
        self._connection.close()
        self._process.kill()
        self._process.join()


class Forked:
    """Its id stays its own until `join`, even after it has ended."""

    def __init__(self, parent: Parent, pid: int) -> None:
        self._parent, self.pid = parent, pid

    def has_ended(self, within: float = 0.0) -> bool:
        deadline = time.monotonic() + within
        while not (ended := self._parent.ask("poll", self.pid)) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return bool(ended)

    def kill(self) -> None:
        self._parent.ask("kill", self.pid)

    def join(self) -> int:
        return self._parent.ask("join", self.pid) or 0
