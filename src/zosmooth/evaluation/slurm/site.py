"""What the user says of the jobs: how many, where their folders are, and their resources."""

import os
import re
import shutil
from datetime import time
from pathlib import Path
from typing import Any

from zosmooth._checks import whole
from zosmooth.evaluation.base import Evaluator, Site
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.slurm import commands

FOLDER = "zosmooth-jobs"

_OURS = "array", "chdir", "clusters", "error", "output", "parsable", "test-only", "wait", "wrap"


class Slurm(Site):
    """As `workers`, makes each call a SLURM batch job.

    >>> import zosmooth as zo
    >>> zo.Slurm(20, time="2:00:00", cpus_per_task=32)
    Slurm(20, --time=2:00:00 --cpus-per-task=32)

    With a checkpoint, the jobs outlive an interrupted run, and the same call finds them again.

    Args:
        jobs: how many may be in the queue at once.
        folder: in which each job gets a folder of its own. The nodes must see it, and this Python.
        options: sbatch's long options, with `_` for `-`. True gives one that takes no value.
    """

    def __init__(
        self, jobs: int = 1, folder: str | os.PathLike[str] = FOLDER, **options: Any
    ) -> None:
        self._jobs, self._folder = whole("jobs", jobs), Path(folder).expanduser().absolute()
        options = {name.replace("_", "-"): value for name, value in options.items()}
        self._name = str(options.pop("job-name", "zosmooth"))
        if not re.fullmatch(r"[\w.-]+", self._name):
            raise ValueError(f"job-name may hold letters, digits, . and -, not {self._name!r}")
        given = (pair for pair in options.items() if pair[1] is not None and pair[1] is not False)
        self._options = [_option(*pair) for pair in given]

    def __repr__(self) -> str:
        return f"Slurm({self._jobs}{', ' * bool(self._options)}{' '.join(self._options)})"

    def _evaluator(self, box: BlackBox, timeout: float | None) -> Evaluator:
        from zosmooth.evaluation.slurm.jobs import Jobs  # a problem file need not wait for this

        if not shutil.which("sbatch"):
            raise FileNotFoundError(
                "sbatch was not found. Run this on a SLURM cluster's login node"
            )
        return Jobs(box, self._jobs, timeout, self._folder, self._name, self._submit)

    def _submit(self, name: str, folder: Path) -> str:
        return commands.submit(name, folder, self._options)


def _option(name: str, value: object) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9-]*", name):
        raise ValueError(f"{name!r} is not the name of one of sbatch's long options")
    if ours := [each for each in (*_OURS, "job-name") if each.startswith(name)]:  # it abbreviates
        raise ValueError(f"sbatch's option {ours[0]} cannot be given, since zosmooth runs the jobs")
    if not isinstance(value, str | int | float | time | os.PathLike):
        raise TypeError(f"sbatch's option {name} takes a text or a number, not {value!r}")
    return f"--{name}" if value is True else f"--{name}={value}"
