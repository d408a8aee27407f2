"""Problems with exact optima, and problems that other people wrote.

>>> from benchmarks.problems import catalogue
>>> [problem.name for problem in catalogue("l1-")]
['l1-10', 'l1-30', 'l1-100']
"""

import re
from pathlib import Path

from benchmarks.problems import held_out as _held_out
from benchmarks.problems import more_wild, nist, tables, tuning
from benchmarks.problems._base import Instance, Problem

__all__ = ["Instance", "Problem", "catalogue", "outside"]


def catalogue(pattern: str = "", data: Path | None = None, held_out: bool = False) -> list[Problem]:
    """The problems with d <= 300 in whose names, such as "lad-30", the pattern is found.

    Those on abalone and a9a need the folder `data`. The held-out families are added on request.
    """
    problems = [
        *tuning.PROBLEMS,
        *tables.PROBLEMS,
        *(tables.from_folder(data) if data else []),
        *(_held_out.PROBLEMS if held_out else []),
    ]
    return [problem for problem in problems if re.search(pattern, problem.name)]


def outside(data: Path | None = None) -> list[Problem]:
    """NIST's regressions, if there is a folder `data`, and Moré and Wild's problems."""
    return [*(nist.problems(data) if data else []), *more_wild.problems()]
