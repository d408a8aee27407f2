"""Ending a run in good order on a signal, and never while its accounts are half updated."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
"""From `kill`, a scheduler's time limit or a closed terminal."""


class Shield:
    """Within `with shield`, the first Ctrl-C waits for the end of the block. A second does not."""

    def __init__(self) -> None:
        self._raised = self._waiting = False
        self._owner = os.getpid()
        self._received: set[int] = set()

    def __enter__(self) -> None:
        self._raised = True

    def __exit__(self, *exception: object) -> None:
        self._raised = False
        if self._waiting:
            self._waiting = False
            raise KeyboardInterrupt

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if number in TERMINATIONS and os.getpid() != self._owner:  # f forked this process
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self._received.add(number)
        if not self._raised or self._waiting:
            raise KeyboardInterrupt
        self._waiting = True

    @contextmanager
    def installed(self, tidy: bool = True) -> Iterator[None]:
        """Take over Ctrl-C, unless the user has a handler of their own or this is a thread.

        If there is anything to `tidy`, a signal that would kill the process acts as Ctrl-C until
        the block has ended, and kills it then.
        """
        in_main = threading.current_thread() is threading.main_thread()
        handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, *TERMINATIONS) if in_main}
        fatal = {n for n in TERMINATIONS if tidy and handlers.get(n) == signal.SIG_DFL}
        taken = fatal | {n for n, each in handlers.items() if each is signal.default_int_handler}
        try:
            for number in taken:
                signal.signal(number, self._handle)
            yield
        finally:
            for number in taken:
                signal.signal(number, handlers[number])
            for number in fatal & self._received:
                signal.raise_signal(number)
