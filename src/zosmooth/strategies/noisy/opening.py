"""Whose turn it is under noise: the model-based search's, or the descent's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from zosmooth._types import Array
from zosmooth.schemes.base import Estimating, Rounds, Task
from zosmooth.schemes.estimates import Estimate
from zosmooth.strategies.modelled.method import MOST_VARIABLES, can_search
from zosmooth.strategies.modelled.sampling import NoisySearch, Sampling
from zosmooth.strategies.noisy.wrapping import Wrapped, Wrapping

SCARCE = 60
"""With more than so many times d + 1 calls, smoothing has the rounds that it needs to do better.
While that many are left, the search has no more than half as many itself."""


@dataclass(frozen=True, kw_only=True)
class Opening(Wrapped):
    search: Sampling | None = None  # as it stood when it handed over


@dataclass(frozen=True)
class Opened(Wrapping):
    """Searches by Gaussian processes first, if calls are scarce or some variables are discrete."""

    search: NoisySearch = field(default_factory=NoisySearch)

    def owner(self, state: Opening) -> Estimating:
        return self.search if isinstance(state.inner, Sampling) else self.inner

    def describe_run(self, state: Opening) -> str:
        return "Gaussian-process search, then " * bool(state.search) + super().describe_run(state)

    def start(self, x0: Array, task: Task) -> Opening:
        suits = task.freedom <= MOST_VARIABLES and not task.equations and can_search(x0, task)
        wanted = task.lattice or task.calls_left <= SCARCE * (task.freedom + 1)
        return Opening(
            x=x0, inner=(self.search if suits and wanted else self.inner).start(x0, task)
        )

    def step(self, state: Opening, task: Task) -> Rounds[Opening]:
        own, scarce = state.inner, SCARCE * (task.freedom + 1)
        if isinstance(own, Sampling) and 2 * own.age >= scarce and task.calls_left >= scarce:
            descent = self.inner.start(own.x, replace(task, row=own.row))
            state = replace(state, inner=descent, search=own)
        return state.holding((yield from self.owner(state).step(state.inner, task)))

    def inside(
        self, state: Opening, margins: Array, tried: Sequence[Estimate], task: Task
    ) -> Array:
        """A descent can move only real variables. With none, the models suggest a setting."""
        if state.search and tried and task.lattice and task.lattice.discrete.all():
            own = replace(state.search, x=state.x)
            return self.search.inside(own, margins, tried, task)
        return super().inside(state, margins, tried, task)
