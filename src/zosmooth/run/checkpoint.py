"""Keeping a run on disk: when to save it, and when not to."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from zosmooth.calls.table import Table
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.evaluation.pending import Pending
from zosmooth.objectives.call_log import Log
from zosmooth.run.identity import problem_facts
from zosmooth.run.loop import Run
from zosmooth.run.position import Position, Reason
from zosmooth.run.setup import Setup
from zosmooth.run.snapshot import load_run, save_run, save_source
from zosmooth.state import Status
from zosmooth.storage.archive import FilePath
from zosmooth.storage.lock import locked

REST = 30
"""After a save, the next waits this many times as long as it took: 3% of the run at most."""

CUT_SHORT = Status.INTERRUPTED, Status.ERROR, Status.CALLBACK, Status.TIME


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
        self._named, self._whole, self._failing, self._due = path is not None, True, False, 0.0
        with ExitStack() as stack:
            if self._path is None:
                self.run = _begun(setup)
            else:
                stack.enter_context(locked(self._path))
                resumed = self._path.exists()
                self.run, source = load_run(self._path, setup) if resumed else (_begun(setup), "")
                if vet:
                    vet(self.run, source)
                if self.run.kept and source not in ("", setup.source):
                    save_source(self._path, setup.source)
                self._problem = problem_facts(self.run.setup)
                if not resumed:
                    save_run(self._path, self.run, self._problem)  # fail before the first call
            if log:
                self.run.table.log = _Logger(Log(log, setup.variables.described, setup.goal.reader))
            self._lock = stack.pop_all()
        self._saved_calls, self._owner = self.run.table.nfev, os.getpid()

    @property
    def pending(self) -> Pending:
        return self.run.table.pending

    @property
    def resumable(self) -> bool:
        return self._named and self.run.reason.status in CUT_SHORT

    def record(self, delivery: Delivery) -> None:
        """Give the run any rows, and save it if that is due."""
        with self.changing():
            if len(delivery.places):
                self.run.record(delivery)

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Around a change in the run. An exception may leave its accounts torn, and so unsaved."""
        whole, self._whole = self._whole, False
        yield
        self._whole = whole
        if self.run.table.nfev != self._saved_calls and time.monotonic() >= self._due:
            self.save()

    def close(self, words: str = "") -> None:
        """End the run where it is, save it, and free the file."""
        if os.getpid() != self._owner:  # a forked copy is exiting
            return
        self.run.abort(Reason(Status.INTERRUPTED, words))
        with self._lock:
            try:
                self.save()
            finally:
                self._path = None

    def save(self) -> bool:
        unchanged = self.run.kept and not self.run.setup.request
        if self._path is None or not self._whole or unchanged:
            return self._whole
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
            self._failing, self._saved_calls = False, self.run.table.nfev
        self._due = began + (REST + 1) * (time.monotonic() - began)
        return not self._failing


def _begun(setup: Setup) -> Run:
    feedback = setup.task.feedback
    position = Position(x=setup.goal.start, feedback=feedback, known=setup.known)
    return Run(setup, position, Table(setup.goal, setup.ranks_points and feedback == "exact"))


class _Logger:
    """Writes calls to a log. If that fails, it warns once and the run goes on."""

    def __init__(self, log: Log) -> None:
        self._log, self._failing = log, False
        log.prepare()

    def __call__(self, calls: Batch, delivery: Delivery) -> None:
        seeds = calls.labels.get("seeds", np.full(len(calls.places), None)).tolist()
        causes = [delivery.causes.get(place, "") for place in calls.places.tolist()]
        try:
            if self._failing:
                self._log.prepare()  # a row may be cut short
            self._log.append(calls.points, delivery.rows, delivery.seconds, causes, seeds)
            self._failing = False
        except OSError as error:
            if not self._failing:
                warnings.warn(
                    f"The log {self._log.path} could not be written ({error}), and will lack some "
                    "calls. The run goes on.",
                    stacklevel=2,
                )
            self._failing = True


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
