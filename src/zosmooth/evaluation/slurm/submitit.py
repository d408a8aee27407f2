"""submitit's executors as workers. They submit the jobs, and we follow those ourselves."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed
from zosmooth.evaluation.slurm import commands, job
from zosmooth.evaluation.slurm.jobs import Jobs
from zosmooth.evaluation.slurm.site import FOLDER
from zosmooth.rounds import NARROW


def is_executor(workers: object) -> bool:
    return any(kind.__module__.startswith("submitit.") for kind in type(workers).__mro__)


def evaluator(box: BlackBox, executor: Any, timeout: float | None, width: int) -> Evaluator:
    """It has no size of its own. `width` is the user's, or 1."""
    width, kind = width if width > 1 else NARROW, getattr(executor, "cluster", None)
    if (kind or executor.name()) != "slurm":
        if timeout is not None:
            raise ValueError("timeout cannot be enforced on submitit's executors but for SLURM's")
        return Borrowed(box, _Awaiting(executor, width), width)

    def submit(name: str, folder: Path) -> str:
        try:
            return str(executor.submit(job.main, str(folder)).job_id)
        except RuntimeError as error:
            raise commands.failure(str(error)) from None

    folders = executor.folder, *executor.folder.parents  # %j, for one, differs from job to job
    home = next(each for each in folders if "%" not in str(each)).absolute()
    return Jobs(box, width, timeout, home / FOLDER, "zosmooth", submit)


class _Awaiting(ThreadPoolExecutor):
    def __init__(self, executor: Any, width: int) -> None:
        super().__init__(width)
        self._executor = executor

    def submit(self, function: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        return super().submit(self._executor.submit(function, *arguments).result)
