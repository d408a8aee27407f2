"""One worker process, seen from the run."""

import os
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait

from loky.backend import get_context

from zosmooth.evaluation.black_box import Call
from zosmooth.evaluation.worker import serve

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


class Process:
    """A process that runs `worker.serve`. It is making `calls[0]`, and has been `since` then."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        environment = {k: v for k, v in _DEFAULT_ENVIRONMENT.items() if k not in os.environ}
        self._process = get_context("loky").Process(
            target=serve, args=(theirs, watched), env=environment
        )
        with theirs, watched:
            self._process.start()
        self.has_f = self.ready = False
        self.calls: deque[Call] = deque()
        self.since = time.monotonic()

    @property
    def idle(self) -> bool:
        return self.ready and not self.calls

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def give(self, calls: list[Call]) -> None:
        self.connection.send([call.arguments for call in calls])
        self.calls.extend(calls)
        self.since = time.monotonic()

    def end(self, grace: float = 0.0) -> int:
        """Kill the process and all that it started, after `grace` seconds to exit. Its code."""
        self.connection.close()
        wait([self._process.sentinel], grace)
        if sys.platform == "win32":
            self._process.terminate()
        else:
            if self.alive:  # it may not lead a group yet
                os.kill(self._process.pid, signal.SIGKILL)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.join()
        self._lifeline.close()
        return self._process.exitcode
