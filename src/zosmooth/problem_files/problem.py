"""What a problem file amounts to: a program, variables, and the settings of a run."""

import hashlib
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from zosmooth.objectives import Noisy, Objective, Stochastic
from zosmooth.objectives.command import Command
from zosmooth.objectives.program_rows import Printed
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.runner import Runner
from zosmooth.objectives.workplace import Workplace
from zosmooth.variables.space import Space

MOST_BYTES = 2**24
"""Of a problem file: room for 100,000 variables."""


@dataclass(frozen=True, kw_only=True)
class Job(Command):
    """A command with a workplace, and its own way to `parse` the output for so many points."""

    workplace: Workplace
    parse: partial[Printed]
    measurements: dict[str, Any] | None = None

    @property
    def data(self) -> dict[str, Any] | None:
        return self.measurements

    def runner(self, space: Space, reader: Reader) -> Runner:
        plain = super().runner(space, Reader())
        parse = partial(self.parse, reader=reader)
        return replace(plain, parse=parse, reader=reader, workplace=self.workplace)

    @property
    def files(self) -> list[Path]:
        """The program, and all that is copied for it."""
        tops = [Path(shutil.which(self.argv[0]) or self.argv[0])]
        tops += [source for source, _ in self.workplace.copies]
        return [path for top in tops for path in (top, *sorted(top.rglob("*"))) if path.is_file()]

    @property
    def source(self) -> str:
        place = self.workplace
        read = [place.output, self.parse.args, self.parse.keywords, *filter(None, [place.stdin])]
        digest = hashlib.sha256(ascii([read, [each.text for each in place.templates]]).encode())
        for path in self.files:
            with suppress(OSError), path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return f"{super().source} (files and outputs {digest.hexdigest()[:8]})"


@dataclass(frozen=True)
class Problem:
    """`settings` are keywords of `minimize`. `notes` tell what was passed over.

    `inputs` are the other files that it was read from.
    """

    job: Job
    x0: dict[str, Any]
    settings: dict[str, Any]
    feedback: str = "exact"
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()

    @property
    def objective(self) -> Objective:
        kinds = {kind.feedback: kind for kind in (Objective, Noisy, Stochastic)}
        return kinds[self.feedback](self.job)
