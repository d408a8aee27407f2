"""SLURM's command line, which is all that a login node is sure to have."""

import os
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from zosmooth._text import printable

OUTPUT = "slurm.txt"
"""The file in a job's folder that gets all that the job prints."""

SCRIPT = '#!/bin/sh\nexec "$@"\n'
"""Every job's. What differs between jobs comes as arguments, which no shell reads as code."""

ANSWER_SECONDS = 120.0

_PASSING = re.compile(
    "unable to contact|socket timed out|connect failure|connection (refused|reset)|zero bytes"
    "|temporarily|standby mode",
    re.IGNORECASE,
)

# The first would filter what squeue shows, and the second are those of a job that we run in.
_MISLEADING = re.compile("SQUEUE_|SCANCEL_|SLURM_(?!CONF|JWT)")


class Unanswered(Exception):
    """The controller may answer later."""


class Refused(RuntimeError):
    """The text has the command's own words."""


class Entry(NamedTuple):
    id: str
    state: str
    name: str


def submit(name: str, folder: Path, options: Sequence[str]) -> str:
    """The new job's id."""
    own = "--parsable", f"--job-name={name}", f"--chdir={folder}", f"--output={OUTPUT}"
    job = sys.executable, "-m", "zosmooth.evaluation.slurm.job", str(folder)
    (script := folder / "job.sh").write_text(SCRIPT)
    printed = _run("sbatch", *options, *own, str(script), *job)
    if not (found := re.search(r"^\d+", printed, re.MULTILINE)):
        raise Refused(f"sbatch gave no job's id, but: {printable(printed)}")
    return found[0]


def queue() -> list[Entry]:
    """The user's jobs. One that has ended stays among them for a few minutes."""
    options = "--noheader", "--all", "--states=all", f"--user={os.getuid()}", "--format=%i %T %j"
    try:
        lines = _run("squeue", *options).splitlines()
    except Refused as error:
        raise Unanswered(str(error)) from None
    return [Entry(*fields) for line in lines if len(fields := line.split(maxsplit=2)) == 3]


def accounted(job: str) -> str:
    """The state in which a job ended, if the site keeps accounts; else empty."""
    with suppress(Refused, Unanswered, OSError):
        own = "--noheader", "--allocations", "--parsable2", "--format=State", f"--jobs={job}"
        return next(iter(_run("sacct", *own).split()), "")
    return ""


def cancel(jobs: Iterable[str]) -> None:
    _run("scancel", "--quiet", *jobs)


def failure(said: str) -> Unanswered | Refused:
    words = printable(" ".join(said.split()))
    return Unanswered(words) if _PASSING.search(words) else Refused(f"SLURM refused: {words}")


def _run(*argv: str) -> str:
    environment = {name: each for name, each in os.environ.items() if not _MISLEADING.match(name)}
    try:
        ended = subprocess.run(
            argv,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=ANSWER_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise Unanswered(f"{argv[0]} gave no answer in {ANSWER_SECONDS:g} s") from None
    if ended.returncode:
        raise failure(ended.stderr or f"exit code {ended.returncode}")
    return ended.stdout
