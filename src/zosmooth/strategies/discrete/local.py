"""A local search by ever dearer kinds of move, which goes back to the cheapest after each gain.

This is the variable neighbourhood descent of Hansen and Mladenović ("Variable Neighborhood Search:
Principles and Applications", 2001).
"""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import best_of
from zosmooth.models.constants import LOOSE_TOL
from zosmooth.outputs.meaning import INFEASIBLE
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, together
from zosmooth.state import State, Status
from zosmooth.steps.neighbours import affordable, lattice_of, moves
from zosmooth.strategies.descent import accuracy
from zosmooth.strategies.discrete.candidate import Candidate

POLL, DESCEND, PAIRS, RACE = range(4)

FURTHER = np.array([[1.0], [2.0]])
"""The multiples of a move that has gained by which the search tries to go on."""

MOST_RIVALS, PAIRED_RIVALS = 32, 4
"""So many moves of one variable and of two, the best at first sight, get descents of their own."""

ABREAST = 2
"""The best so many rivals step at once, or enough for the workers. One win spares all the rest."""


@dataclass(frozen=True, kw_only=True)
class Local(State):
    """`x` is the leader's."""

    leader: Candidate
    mesh: Array  # the cells by which a poll moves each variable
    coupling: Array  # see `moves`
    stage: int = POLL
    rivals: tuple[Candidate, ...] = ()

    @staticmethod
    def beside(leader: Candidate, coupling: Array) -> "Local":
        """A search that begins with the nearest neighbours."""
        return Local(x=leader.x, leader=leader, mesh=np.ones(len(leader.x)), coupling=coupling)

    def led_by(self, leader: Candidate) -> "Local":
        return replace(self, x=leader.x, leader=leader, stage=POLL, rivals=())


def step(state: Local, method: Scheme, task: Task) -> Rounds[Local]:
    if state.stage == POLL:
        return _poll(state, task)
    if state.stage == DESCEND:
        return _descend(state, method, task)
    if state.stage == PAIRS:
        return _try_pairs(state, task)
    return _race(state, method, task) if state.rivals else _enter_rivals(state, task)


def _poll(state: Local, task: Task) -> Rounds[Local]:
    """Move each discrete variable alone, and then together all those that gained."""
    tried = moves(state.x, state.mesh, task, state.coupling)
    points = affordable(state.x + tried.steps, task)
    rows = yield Round.of(points)
    gains = np.zeros(len(tried.steps))
    gains[: len(rows)] = np.fmax(_bar(state.leader, task) - task.meaning.scores(rows), 0)
    gained = np.isin(np.arange(task.dim), tried.variables[gains > 0])
    mesh = np.where(gained, 2 * state.mesh, np.maximum(state.mesh // 2, 1))
    if not gained.any():
        return replace(state, mesh=mesh, stage=DESCEND if state.mesh.max() == 1 else POLL)
    both = affordable(state.x + tried.combined(gains)[None], task)
    rows = np.concatenate([rows, (yield Round.of(both))])
    return replace(state, mesh=mesh).led_by(_best(np.concatenate([points, both]), rows, task))


def _descend(state: Local, method: Scheme, task: Task) -> Rounds[Local]:
    if not _unsettled(state.leader, task):
        return replace(state, stage=PAIRS)
    leader = yield from state.leader.stepped(method, task)
    return replace(state.led_by(leader), stage=DESCEND if _unsettled(leader, task) else POLL)


def _try_pairs(state: Local, task: Task) -> Rounds[Local]:
    steps = moves(state.x, state.mesh, task, state.coupling).paired(task.rng)
    if len(points := affordable(state.x + steps, task)):
        best = _best(points, (yield Round.of(points)), task)
        if best.score(task.meaning) < _bar(state.leader, task):
            return (yield from _followed(state, best, task))
    return replace(state, stage=RACE)


def _enter_rivals(state: Local, task: Task) -> Rounds[Local]:
    single = moves(state.x, state.mesh, task, state.coupling)
    points = affordable(state.x + np.concatenate([single.steps, single.paired(task.rng)]), task)
    rows = yield Round.of(points)  # which the earlier stages have paid for
    order = np.argsort(task.meaning.scores(rows), kind="stable")
    paired = order >= len(single.steps)
    order = np.concatenate([order[~paired][:MOST_RIVALS], order[paired][:PAIRED_RIVALS]])
    return replace(state, rivals=tuple(Candidate(x=points[i], row=rows[i]) for i in order))


def _race(state: Local, method: Scheme, task: Task) -> Rounds[Local]:
    """Neighbours descend side by side, each for as long as it may yet overtake the leader."""
    lead, rivals = state.leader.score(task.meaning), list(state.rivals)
    live = [
        i for i, each in enumerate(rivals) if each.may_gain(each.score(task.meaning) - lead, task)
    ]
    abreast = min(max(ABREAST, task.fill // task.dim), task.calls_left // (4 * task.dim))
    live = sorted(live, key=lambda i: rivals[i].score(task.meaning))[: max(abreast, 1)]
    own = replace(task, width=task.width // max(len(live), 1))
    for place, rival in zip(
        live, (yield from together([rivals[i].stepped(method, own) for i in live])), strict=True
    ):
        rivals[place] = rival
    best = min(rivals, key=lambda each: each.score(task.meaning))
    if best.score(task.meaning) < _bar(state.leader, task):
        state = replace(state, coupling=_coupling(state, rivals, task))
        return (yield from _followed(state, best, task))
    if live:
        return replace(state, rivals=tuple(rivals))
    if not np.array_equal(coupling := _coupling(state, rivals, task), state.coupling):
        state = yield from _try_pairs(replace(state, coupling=coupling), task)
    return replace(state, status=Status.CONVERGED) if state.stage == RACE else state


def _followed(state: Local, winner: Candidate, task: Task) -> Rounds[Local]:
    """Hooke and Jeeves's pattern move: go on the way that led to the winner."""
    points = affordable(winner.x + FURTHER * (winner.x - state.x), task)
    further = _best(points, (yield Round.of(points)), task)
    return state.led_by(further if further.score(task.meaning) < _bar(winner, task) else winner)


def _coupling(state: Local, rivals: list[Candidate], task: Task) -> Array:
    """The slope of the real variables in each discrete one, as the neighbours' descents show it.

    A step down undoes a step up. So if the neighbours have merely descended further than the
    leader, polls cannot creep along that way for ever.
    """
    lattice = lattice_of(task)
    steps = np.array([each.x for each in rivals]) - state.x
    steps = steps[np.count_nonzero(steps * lattice.discrete, axis=1) == 1]
    signs = np.sign(steps * (lattice.discrete & ~lattice.unordered)).T
    counts = np.count_nonzero(signs, axis=1, keepdims=True)
    return np.where(counts, signs @ steps[:, ~lattice.discrete] / counts.clip(1), state.coupling)


def _best(points: Array, rows: Array, task: Task) -> Candidate:
    return Candidate.of(best_of(points, rows, task.meaning))


def _unsettled(leader: Candidate, task: Task) -> bool:
    """A race costs many descents, so it waits until the leader's has all but ended."""
    gain = abs(task.value - float(task.meaning.values(leader.row)))
    return leader.may_gain(
        LOOSE_TOL * gain if leader.score(task.meaning) < INFEASIBLE else np.inf, task
    )


def _bar(leader: Candidate, task: Task) -> float:
    """What a point must be below, to count as better."""
    score = leader.score(task.meaning)
    return score - accuracy(score, task.value, task.tol)
