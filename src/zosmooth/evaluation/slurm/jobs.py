"""Evaluation by batch jobs, which may outlive the run that submitted them."""

import math
import os
import pickle
import shutil
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from zosmooth.evaluation.backlog import Backlog
from zosmooth.evaluation.base import PATIENCE, Book, Deliver, LostCall, Workers
from zosmooth.evaluation.black_box import Batch, BlackBox, Call
from zosmooth.evaluation.slurm import causes, commands
from zosmooth.evaluation.slurm.job import CALL, OVERDUE, REPLY, Order, write
from zosmooth.evaluation.worker import packed
from zosmooth.objectives.runner import Runner
from zosmooth.objectives.workplace import MOST_KEPT

POLLS = 2.0, 60.0
"""The least and the most seconds between two questions to the controller. It is asked less often
as the run goes on. A value needs no question, since its file shows it."""

DISK_SECONDS = 60.0
"""How long a file may take to show on another machine. It is NFS's default."""


@dataclass
class _Job:
    call: Call
    name: str
    folder: Path
    id: str = ""
    doubted: bool = False  # whether it may have been submitted, though it has no id
    state: str = ""
    since: float = math.inf  # when it was first seen to have failed or ended


class Jobs(Workers):
    """`submit` takes a job's name and folder, and gives its id.

    A call is in the checkpoint before it is submitted, and its name follows from that. So a job is
    found again even if the run was killed before it could save the id.
    """

    lasting = True

    def __init__(
        self,
        box: BlackBox,
        width: int,
        timeout: float | None,
        folder: Path,
        name: str,
        submit: Callable[[str, Path], str],
    ) -> None:
        super().__init__(replace(box, block=1), width)
        self._folder, self._name, self._submit, self._timeout = folder, name, submit, timeout
        is_program = isinstance(box.objective.parts()[0].f, Runner)
        self._order = Order(packed(box.objective.f), (), timeout, is_program, os.getcwd(), sys.path)
        self._jobs: list[_Job] = []
        self._collected: list[tuple[Path, bool]] = []  # and whether each failed
        self._book: Book | None = None
        self._strays = (f"{os.getpid()}x{int(time.time())}-{number}" for number in count())
        self._began = self._looked = time.monotonic()
        self._asked, self._silent = -math.inf, False

    def attach(self, book: Book) -> None:
        self._book = book

    def exchange(self, batch: Batch, deliver: Deliver) -> None:
        super().exchange(batch, deliver)
        if self._collected and self._save():  # until then, a folder has the only copy of its value
            self._tidy()

    def close(self) -> None:
        if self._book and self._book.resumable:
            self._leave(self._book)
            return
        names = {job.name for job in self._jobs}
        try:
            doubted = commands.queue() if any(job.doubted for job in self._jobs) else []
            ids = {job.id for job in self._jobs} | {e.id for e in doubted if e.name in names}
            if ids := ids - {""}:
                commands.cancel(sorted(ids))
        except (commands.Unanswered, commands.Refused) as error:
            warnings.warn(f"The jobs in {self._folder} were not cancelled: {error}", stacklevel=2)
            return
        self._collected += [(job.folder, False) for job in self._jobs]
        self._tidy()

    def _leave(self, book: Book) -> None:
        ids = (each.job for each in book.pending.calls.values() if each.job)
        ended = {job.id for job in self._jobs if (job.folder / REPLY).exists()}
        if left := [each for each in ids if each not in ended]:
            warnings.warn(
                f"These SLURM jobs are still queued or running: {' '.join(left)}. The same command "
                f"finds them again. To cancel them: scancel {' '.join(left)}",
                stacklevel=2,
            )

    def _running(self) -> int:
        return len(self._jobs)

    def _feed(self, backlog: Backlog) -> None:
        before = len(self._jobs)
        while len(self._jobs) < self.width and backlog:
            self._jobs.append(self._prepared(*backlog.take(1)))
        if len(self._jobs) > before:
            self._save()
            self._send()

    def _prepared(self, call: Call) -> _Job:
        pending, ticket = self._book and self._book.pending, int(call.places[0])
        name = f"{pending.token}-{ticket}" if pending else next(self._strays)
        job = _Job(call, f"{self._name}-{name}", self._folder / name)
        if (job.folder / CALL).exists():
            known = pending.calls[ticket].job if pending else ""
            return replace(job, id=known, doubted=not known)
        job.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write(
            job.folder / CALL, pickle.dumps(tuple(self._order._replace(arguments=call.arguments)))
        )
        return job

    def _send(self) -> None:
        unsent = [job for job in self._jobs if not (job.id or job.doubted or job.state)]
        for job in unsent * (not self._silent):
            job.doubted = True
            try:
                self._identify(job, self._submit(job.name, job.folder))
            except commands.Unanswered as error:
                self._wait_for(error)
                break
            except commands.Refused as error:
                # A limit on the jobs in the queue lifts as those end.
                if "MaxSubmit" not in str(error) or not any(each.id for each in self._jobs):
                    raise
                break
        if unsent:
            self._save()

    def _identify(self, job: _Job, id: str) -> None:
        job.id, job.doubted = id, False
        if self._book:
            self._book.pending.calls[int(job.call.places[0])].job = id

    def _listen(self, backlog: Backlog) -> None:
        time.sleep(PATIENCE)
        now = time.monotonic()
        pause = min(max((now - self._began) / 10, POLLS[0]), POLLS[1])
        urgent = any(job.doubted or now - DISK_SECONDS < job.since < now for job in self._jobs)
        if now - self._asked > (POLLS[0] if urgent and not self._silent else pause):
            self._ask()
        if now - self._looked > pause / 20:
            self._looked = now
            for job in list(self._jobs):
                self._look(job)

    def _ask(self) -> None:
        try:
            entries = commands.queue()
        except commands.Unanswered as error:
            self._wait_for(error)
            return
        self._asked, self._silent = time.monotonic(), False
        found = {key: each for each in entries for key in (each.id, each.name)}
        for job in self._jobs:
            if entry := found.get(job.id or job.name):
                self._identify(job, entry.id)
                job.state = entry.state
            elif job.id or (job.folder / OVERDUE).exists():
                job.state = job.state if job.state in causes.ENDED else _last_state(job)
            job.doubted = False
        self._send()

    def _look(self, job: _Job) -> None:
        """Settle the job if it has a value, or has ended for good without one."""
        file, now = job.folder / REPLY, time.monotonic()
        returned, error, seconds = None, None, math.nan
        if replied := file.exists():
            returned, error, seconds = pickle.loads(file.read_bytes())
        if error or not replied:
            ended = job.state in causes.ENDED
            job.since = min(job.since, now) if error or ended else math.inf
            cause = causes.stopped(job.state, job.folder) if ended else ""
            unsure = job.state in causes.UNSETTLED and not (error and not cause)
            if not ended or (unsure and now < job.since + DISK_SECONDS):
                return
            if cause or not error:
                error = LostCall(cause or causes.lost(job.folder, self._timeout))
        self._settle(job.call, returned, error, seconds)
        self._jobs.remove(job)
        self._collected.append((job.folder, error is not None))

    def _wait_for(self, error: commands.Unanswered) -> None:
        if not self._silent:
            warnings.warn(f"SLURM does not answer ({error}). The run waits for it.", stacklevel=2)
        self._asked, self._silent = time.monotonic(), True

    def _save(self) -> bool:
        return not self._book or self._book.save()

    def _tidy(self) -> None:
        """The folders of the first failed calls are kept, for the user to look at."""
        for folder, failed in self._collected:
            with suppress(OSError):
                if failed and sum(1 for _ in self._folder.glob("failed-*")) < MOST_KEPT:
                    folder.rename(folder.with_name(f"failed-{folder.name}"))
            shutil.rmtree(folder, ignore_errors=True)
        self._collected = []
        with suppress(OSError):
            self._folder.rmdir()


def _last_state(job: _Job) -> str:
    state = commands.accounted(job.id) if job.id and not (job.folder / REPLY).exists() else ""
    return state if state in causes.ENDED else causes.GONE
