"""One worker process, seen from the run."""

import os
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing import Pipe

from zosmooth.evaluation.black_box import Call
from zosmooth.evaluation.starting import Forked, Parent, Spawned
from zosmooth.evaluation.worker import serve


class Process:
    """A process that runs `worker.serve`. It is making `calls[0]`, and has been `since` then."""

    def __init__(self, parent: Parent | None) -> None:
        self.connection, theirs = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        with theirs, watched:
            self._process: Forked | Spawned = (
                parent.forked(theirs, watched) if parent else Spawned(serve, theirs, watched)
            )
        self.has_f = self.ready = False
        self.calls: deque[Call] = deque()
        self.since = time.monotonic()

    @property
    def idle(self) -> bool:
        return self.ready and not self.calls

    @property
    def alive(self) -> bool:
        return not self._process.has_ended()

    def give(self, calls: list[Call]) -> None:
        self.connection.send([call.arguments for call in calls])
        self.calls.extend(calls)
        self.since = time.monotonic()

    def end(self, grace: float = 0.0) -> int:
        """Kill the process and all that it started, after `grace` seconds to exit. Its code."""
        self.connection.close()
        self._process.has_ended(within=grace)
        self._process.kill()  # it may not lead a group yet
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        code = self._process.join()
        self._lifeline.close()
        return code
