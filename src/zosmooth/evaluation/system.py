"""The operating system's limits on many workers."""

import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

FILES_PER_WORKER = 5
"""A program's two transcripts and, as it starts, its input and a pipe. A process needs fewer."""

SPARE_FILES = 16
"""For the checkpoint, its lock, the log and the like."""

MOST_AWAITED = 63 if sys.platform == "win32" else sys.maxsize
"""Before Python 3.13, Windows cannot wait for more objects at once."""

_POLL_SECONDS = 0.002


def allow_files_for(workers: int) -> int:
    """Raise the limit of open files if so many workers need that, and return their number."""
    if sys.platform != "win32":
        import resource

        needed = FILES_PER_WORKER * workers + SPARE_FILES
        with suppress(OSError):
            needed += len(os.listdir("/dev/fd"))
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < needed:
            try:
                resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
            except (ValueError, OSError):
                raise ValueError(
                    f"{workers} workers need up to {needed} open files, and the system allows "
                    f"{hard if hard >= 0 else soft}: use fewer workers, or raise `ulimit -n`"
                ) from None
    return workers


def readable(connections: Sequence[Any], seconds: float) -> list[Any]:
    """Those that have a message, as soon as there is one, or none after so many seconds."""
    if len(connections) <= MOST_AWAITED:
        return wait(connections, seconds)
    deadline, firsts = time.monotonic() + seconds, range(0, len(connections), MOST_AWAITED)
    while True:
        ready = [each for i in firsts for each in wait(connections[i : i + MOST_AWAITED], 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(_POLL_SECONDS)
