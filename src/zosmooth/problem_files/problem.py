"""What a problem file amounts to: a program, variables, and the settings of a run."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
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
    parse: Callable[..., Printed]

    def runner(self, space: Space, reader: Reader) -> Runner:
        plain = super().runner(space, Reader())
        parse = partial(self.parse, reader=reader)
        return replace(plain, parse=parse, reader=reader, workplace=self.workplace)

    @property
    def source(self) -> str:
        texts = ascii([each.text for each in self.workplace.templates])
        digest = hashlib.sha256(texts.encode()).hexdigest()[:8]
        return super().source + f" (templates {digest})" * bool(self.workplace.templates)


@dataclass(frozen=True)
class Problem:
    """`settings` are keywords of `minimize`. `notes` tell what was passed over."""

    job: Job
    x0: dict[str, Any]
    settings: dict[str, Any]
    feedback: str = "exact"
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def objective(self) -> Objective:
        kinds = {kind.feedback: kind for kind in (Objective, Noisy, Stochastic)}
        return kinds[self.feedback](self.job)
