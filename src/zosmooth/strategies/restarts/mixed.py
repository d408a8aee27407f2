"""The default for discrete variables: local and wide searches in turn, until two of them agree."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import BOLD_MOVE, MOST_FOR_FIT
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, served, with_rows
from zosmooth.state import LARGEST_WHOLE, State, Status
from zosmooth.steps.neighbours import lattice_of
from zosmooth.strategies.checked import AGREEMENT, Checked, Checking
from zosmooth.strategies.descent import accuracy
from zosmooth.strategies.discrete import local
from zosmooth.strategies.discrete.candidate import Candidate, held, in_reals
from zosmooth.strategies.discrete.local import Local
from zosmooth.strategies.restarts.region import Region
from zosmooth.strategies.restarts.wide import WideSearch

ATTEMPTS = 5
"""The searches in a row that may end higher than the best, before that is accepted."""


@dataclass(frozen=True, kw_only=True)
class Mixing(State):
    """`x` is that of `best`: the start, and then the best end of a search."""

    origin: Array
    best: Candidate
    search: Local | WideSearch | Checking | None  # none if only the verdict is left
    coupling: Array
    verdict: Status = Status.CONVERGED  # on the real variables of the best
    searches: int = 0  # that have ended
    attempts: int = 0
    tries: int = 1  # how often a call is made before its failure is believed


@dataclass(frozen=True)
class Mixed(Scheme):
    """Searches the discrete variables, and leaves the real ones to `inner`. A heuristic.

    A local search starts at x0. If it ends at a new best, `inner` polishes the real variables and
    gives its verdict on them. A wide search then proposes the next start, with a population that
    doubles each time. No value is paid for twice. A failure may have been chance, so before the
    verdict one more local search starts at the best point, which makes failed calls again.
    """

    inner: Checked

    def describe(self) -> str:
        return f"discrete search around the {self.inner.describe()}"

    @property
    def takes_rows(self) -> bool:
        return True

    def calibration(self, state: Mixing) -> tuple[Array, Array] | None:
        search = state.search
        if isinstance(search, Local):
            return search.leader.descent.calibration if search.leader.descent else None
        return self.inner.calibration(search) if isinstance(search, Checking) else None

    def settled(self, state: Mixing) -> bool:
        """Whether a local search has ended, with its polish."""
        return isinstance(state.search, WideSearch)

    def start(self, x0: Array, task: Task) -> Mixing:
        lattice, first = lattice_of(task), Candidate(x=x0, row=cast(Array, task.row))
        ordered = lattice.discrete & ~lattice.unordered
        cells = np.divide(task.sizes, lattice.cells, out=np.ones(task.dim), where=ordered)
        coupling = np.zeros((task.dim, np.count_nonzero(~lattice.discrete)))
        search = Local(
            x=x0, leader=first, mesh=np.ceil(BOLD_MOVE * cells).clip(1), coupling=coupling
        )
        return Mixing(x=x0, origin=x0, best=first, search=search, coupling=coupling)

    def step(self, state: Mixing, task: Task) -> Rounds[Mixing]:
        if isinstance(state.search, Local):
            rounds = self._search(state, state.search, task)
        elif isinstance(state.search, Checking):
            rounds = self._polish(state, state.search, task)
        elif isinstance(state.search, WideSearch):
            rounds = _search_widely(state, state.search, task)
        else:
            return _conclude(state, task)
        return served(rounds, partial(_insisting, state.tries))

    def _search(self, state: Mixing, search: Local, task: Task) -> Rounds[Mixing]:
        search = yield from local.step(search, self.inner.method, task)
        end, descent = search.leader, search.leader.descent
        state = replace(state, search=search, coupling=search.coupling)
        is_best = not state.searches or end.score(task.meaning) < state.best.score(task.meaning)
        comparable = state.searches > 0 and search.stage >= local.PAIRS
        agrees = comparable and _agree(end, state.best, task)
        if search.status == Status.RUNNING and (state.tries > 1 or not agrees):
            return state
        state = replace(state, searches=state.searches + 1, attempts=state.attempts + 1)
        if agrees:
            state = replace(state, attempts=ATTEMPTS)
        elif is_best:
            state = replace(state, attempts=0)
        if is_best:
            state = replace(state, x=end.x, best=replace(end, descent=None))
        if not (is_best and descent):
            return _next(state, task)
        origin = state.origin[~lattice_of(task).discrete]
        return replace(state, search=Checking(x=descent.x, origin=origin, descent=descent))

    def _polish(self, state: Mixing, search: Checking, task: Task) -> Rounds[Mixing]:
        own = in_reals(state.x, task)
        search = cast(
            Checking, (yield from held(with_rows(self.inner, search, own), state.x, task))
        )
        best = yield from state.best.at(search.x, task)
        state = replace(state, x=best.x, best=best, search=search)
        if search.status == Status.RUNNING:
            return state
        last = Local.beside(best, 0 * state.coupling)
        last = yield from local.step(last, self.inner.method, task)  # a poll at the polished point
        if last.leader is not best:
            return replace(state, search=replace(last, coupling=state.coupling))
        return _next(replace(state, verdict=search.status), task)


def _next(state: Mixing, task: Task) -> Mixing:
    """Begin a wide search, unless there is no need or no room for one."""
    lattice = lattice_of(task)
    if (np.abs(state.x) >= LARGEST_WHOLE * lattice.cells)[lattice.discrete].any():
        return replace(state, status=Status.UNBOUNDED)
    all_tried = lattice.discrete.sum() == 1 and lattice.unordered.any()  # each label has raced
    done = state.attempts >= ATTEMPTS or state.best.score(task.meaning) <= task.meaning.floor
    if done or all_tried or task.dim > MOST_FOR_FIT:
        return replace(state, search=None)
    sizes = np.maximum(np.where(task.sizes > 0, task.sizes, 1.0), np.abs(state.x - state.origin))
    deviations = BOLD_MOVE * np.maximum(sizes + lattice.cells, 2 * lattice.cells)
    mean = task.domain.project(state.x + deviations * task.rng.standard_normal(task.dim))
    wide = WideSearch.begun(mean - state.origin, deviations, state.searches - 1, state.best, task)
    return replace(state, search=wide)


def _conclude(state: Mixing, task: Task) -> Rounds[Mixing]:
    """Give the verdict, unless it may rest on calls that have not failed often enough."""
    score, floor = state.best.score(task.meaning), task.meaning.floor
    if state.tries >= task.tries or score <= floor:
        rows = task.calls()[1]
        scores = task.meaning.scores(rows[~np.isnan(rows[:, 0])])
        flat = score > floor and bool((scores == score).all())
        return replace(state, status=Status.FLAT if flat else state.verdict)
    failing = task.failing  # an outage would waste the tries, and the run ends one that is too long
    while failing:
        failing = bool(np.isnan((yield replace(Round.of(state.x[None]), tries=0))).any())
    return replace(state, search=Local.beside(state.best, state.coupling), tries=task.tries)


def _insisting(tries: int, round: Round) -> Rounds[Array]:
    rows = yield round
    for own in range(2, tries + 1):
        if (failed := np.isnan(rows[:, 0])).any():
            rows[failed] = yield replace(Round.of(round.values_of(np.asarray)[failed]), tries=own)
    return rows


def _search_widely(state: Mixing, search: WideSearch, task: Task) -> Rounds[Mixing]:
    """One generation. Once the discrete variables have settled, a local search takes over."""
    search = yield from search.stepped(Region.of(state.origin, state.x, task))
    if search.status == Status.RUNNING and not search.settled:
        return replace(state, search=search)
    leader = Candidate.of(search) if search.score(task.meaning) < np.inf else state.best
    return replace(state, search=Local.beside(leader, state.coupling))


def _agree(end: Candidate, best: Candidate, task: Task) -> bool:
    discrete, old = lattice_of(task).discrete, best.score(task.meaning)
    same = (end.x == best.x)[discrete].all()
    tol = max(task.tol, AGREEMENT if same else 0.0)
    excess = end.score(task.meaning) - old
    return bool((same and excess >= 0) or abs(excess) <= accuracy(old, task.value, tol))
