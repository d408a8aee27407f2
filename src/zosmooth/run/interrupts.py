"""Keeping Ctrl-C out of the moments at which a run's accounts are half updated."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Shield:
    """Within `with shield`, the first Ctrl-C waits for the end of the block. A second does not."""

    def __init__(self) -> None:
        self._raised = self._waiting = False

    def __enter__(self) -> None:
        self._raised = True

    def __exit__(self, *exception: object) -> None:
        self._raised = False
        if self._waiting:
            self._waiting = False
            raise KeyboardInterrupt

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if not self._raised or self._waiting:
            raise KeyboardInterrupt
        self._waiting = True

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Take over Ctrl-C, unless the user has a handler of their own or this is a thread."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return
        signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
