"""Whether a job has ended, and why, if it left no value."""

from pathlib import Path

from zosmooth._text import printable
from zosmooth.evaluation.slurm.commands import OUTPUT
from zosmooth.evaluation.slurm.job import OVERDUE

GONE = "GONE"
"""The state of a job that the queue no longer has."""

STOPPED = {
    "CANCELLED": "its job was cancelled",
    "TIMEOUT": "its job reached its time limit",
    "OUT_OF_MEMORY": "its job ran out of memory",
    "DEADLINE": "its job missed its deadline",
    "PREEMPTED": "its job was preempted",
    "NODE_FAIL": "its job's node failed",
    "BOOT_FAIL": "its job's node did not start",
}
ENDED = {*STOPPED, "COMPLETED", "FAILED", GONE}

UNSETTLED = {"COMPLETED", GONE, "PREEMPTED", "NODE_FAIL"}
"""After these, the reply may not yet show on a shared disk, or the job may yet be requeued."""

_LAST_WORDS = {
    "oom-kill": "OUT_OF_MEMORY",
    "oom_kill": "OUT_OF_MEMORY",
    "exceeded memory limit": "OUT_OF_MEMORY",
    "due to time limit": "TIMEOUT",
    "due to preemption": "PREEMPTED",
    "due to node failure": "NODE_FAIL",
    " cancelled at ": "CANCELLED",
}
"""What SLURM writes into the output of a job that it stops. A site with no accounts has no more."""

_TAIL_BYTES = 4000


def stopped(state: str, folder: Path) -> str:
    """Why the scheduler stopped the job; empty if it did not."""
    lines = (each.lower() for each in _tail(folder) if "error:" in each)
    written = [own for line in lines for words, own in _LAST_WORDS.items() if words in line]
    if "OUT_OF_MEMORY" in written or (state == GONE and written):
        state = min(written, key=[*_LAST_WORDS.values()].index)
    return STOPPED.get(state, "")


def lost(folder: Path, timeout: float | None) -> str:
    """Why a job that nobody stopped left no reply."""
    if not (overdue := folder / OVERDUE).exists():
        last = f": {_tail(folder)[-1]}" if _tail(folder) else ". The nodes must see its folder"
        return f"its job did not start the call{last}"
    if overdue.stat().st_size and timeout:
        return f"it ran past the timeout of {timeout:g} s"
    return ": ".join(["its job ended with no result", *_tail(folder)[-1:]])


def _tail(folder: Path) -> list[str]:
    try:
        with (folder / OUTPUT).open("rb") as file:
            file.seek(max(file.seek(0, 2) - _TAIL_BYTES, 0))
            return [*map(printable, file.read().decode(errors="replace").strip().splitlines())]
    except OSError:
        return []
