"""What the command line asks of a suite."""

import re
from dataclasses import dataclass
from pathlib import Path

Row = dict[str, str | float | bool | None]


@dataclass(frozen=True)
class Options:
    """`data` is the folder of the data sets; without it, problems that need them are skipped."""

    quick: bool = False
    seeds: int = 5
    data: Path | None = None
    solvers: tuple[str, ...] = ()
    problems: str = ""
    stored: frozenset[tuple[str, str, int]] = frozenset()
    """The runs, by problem, solver and seed, that need not be made again."""

    def wants(self, solver: str = "", problem: str = "") -> bool:
        """Whether this solver and this problem, where named, are among those selected."""
        return (not solver or not self.solvers or solver in self.solvers) and (
            not problem or re.search(self.problems, problem) is not None
        )
