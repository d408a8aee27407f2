"""Keeping a run on disk: when to save it, and when not to."""

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from zosmooth.evaluation.black_box import Delivery
from zosmooth.objectives.call_log import Log
from zosmooth.run.identity import problem_facts
from zosmooth.run.loop import Run
from zosmooth.run.setup import Setup
from zosmooth.run.snapshot import load_run, save_run
from zosmooth.state import Status
from zosmooth.storage.archive import FilePath
from zosmooth.storage.lock import locked

REST = 30
"""After a save, the next waits this many times as long as it took: 3% of the run at most."""


class Checkpoint:
    """A run, resumed from `path` if that exists, and kept there. With no path, just the run.

    `vet` sees a resumed run and the source that its f had, and may refuse it before any save.
    """

    def __init__(
        self,
        setup: Setup,
        path: FilePath | None,
        log: FilePath | None = None,
        vet: Callable[[Run, str], None] | None = None,
    ) -> None:
        self._path = None if path is None else resolved(path, "checkpoint")
        log = None if log is None else resolved(log, "log")
        if log and log == self._path:
            raise ValueError("checkpoint and log must name different files")
        self._whole, self._failing, self._due = True, False, 0.0
        with ExitStack() as stack:
            if self._path is None:
                self.run = Run(setup)
            else:
                stack.enter_context(locked(self._path))
                resumed = self._path.exists()
                self.run, source = load_run(self._path, setup) if resumed else (Run(setup), "")
                if vet:
                    vet(self.run, source)
                self._problem = problem_facts(self.run.setup)
                if not resumed:
                    save_run(self._path, self.run, self._problem)  # fail before the first call
            if log:
                self.run.recorder.log = Log(log, setup.variables.described, setup.goal.reader)
                self.run.recorder.log.prepare()
            self._lock = stack.pop_all()
        self._saved_calls, self._owner = self.run.ledger.nfev, os.getpid()

    def record(self, delivery: Delivery) -> None:
        """Give the run any rows, and save it if that is due."""
        if len(delivery.places):
            whole, self._whole = self._whole, False  # an exception may leave the accounts torn
            self.run.record(delivery)
            self._whole = whole
        if self.run.ledger.nfev != self._saved_calls and time.monotonic() >= self._due:
            self.save()

    def close(self) -> None:
        """End the run where it is, save it, and free the file."""
        if os.getpid() != self._owner:  # a forked copy is exiting
            return
        if not self.run.done:
            self.run.abort(Status.INTERRUPTED)
        with self._lock:
            try:
                self.save()
            finally:
                self._path = None

    def save(self) -> None:
        if self._path is None or not self._whole or self.run.kept:
            return
        began = time.monotonic()
        try:
            save_run(self._path, self.run, self._problem)
        except OSError as error:
            if not self._failing:
                warnings.warn(
                    f"The checkpoint {self._path} could not be saved ({error}). It still holds "
                    "an earlier state. The run goes on, and tries again.",
                    stacklevel=2,
                )
            self._failing = True
        else:
            self._failing, self._saved_calls = False, self.run.ledger.nfev
        self._due = began + (REST + 1) * (time.monotonic() - began)


def resolved(path: FilePath, what: str) -> Path:
    """The same file even if f changes the working directory."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{what} must be the name of a file, not {path!r}")
    file = Path(path).expanduser().resolve()
    if file.is_dir():
        raise IsADirectoryError(f"{what} must name a file, but {file} is a folder")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"the {what}'s folder {file.parent} does not exist")
    return file
