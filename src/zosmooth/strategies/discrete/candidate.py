"""One setting of the discrete variables, with a descent in the real ones."""

from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.domains import Box
from zosmooth.domains.box import without_fixed
from zosmooth.domains.kept import Kept
from zosmooth.outputs.meaning import INFEASIBLE
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, served, with_rows
from zosmooth.state import Status
from zosmooth.steps.neighbours import lattice_of
from zosmooth.strategies.descent import Descent

T = TypeVar("T")

WINDOW = 4
"""A descent is judged by what it gained in so many steps, since single ones often gain nothing."""


@dataclass(frozen=True, kw_only=True)
class Candidate(Point):
    """At its best point so far. `scores` are those before the latest steps."""

    descent: Descent | None = None
    scores: Array = field(default_factory=lambda: np.empty(0))

    @staticmethod
    def of(point: Point) -> "Candidate":
        return Candidate(x=point.x, row=point.row)

    def may_gain(self, wanted: float, task: Task) -> bool:
        """Whether its recent pace makes that likely. If infeasible, it only has to mend that."""
        score = self.score(task.meaning)
        ended = self.descent and self.descent.status != Status.RUNNING
        if ended or score == np.inf or lattice_of(task).discrete.all():
            return False
        if isinstance(task.domain, Kept) and not in_reals(self.x, task).freedom:
            return False
        wanted = min(wanted, score - INFEASIBLE) if score >= INFEASIBLE else wanted
        return len(self.scores) < WINDOW or self.scores[0] - score > wanted

    def stepped(self, method: Scheme, task: Task) -> Rounds["Candidate"]:
        """After one more step of its descent."""
        reals, own = ~lattice_of(task).discrete, in_reals(self.x, task)
        descent = self.descent or Descent(
            x=self.x[reals], value=self.score(task.meaning), sizes=own.sizes
        )
        descent = cast(Descent, (yield from held(with_rows(method, descent, own), self.x, task)))
        scores = np.append(self.scores, self.score(task.meaning))[-WINDOW:]
        return (yield from replace(self, descent=descent, scores=scores).at(descent.x, task))

    def at(self, reals: Array, task: Task) -> Rounds["Candidate"]:
        """Moved to these values of the real variables, unless that is worse."""
        x = task.domain.project(with_reals(self.x, reals, task))
        (row,) = yield Round.of(x[None])  # the table has this call
        moved = replace(self, x=x, row=row)
        return moved if moved.score(task.meaning) <= self.score(task.meaning) else self


def with_reals(x: Array, reals: Array, task: Task) -> Array:
    """x with other values of the real variables, or with each row of them."""
    points = np.tile(x, (*reals.shape[:-1], 1))
    points[..., ~lattice_of(task).discrete] = reals
    return points


def in_reals(x: Array, task: Task) -> Task:
    """The task that is left when the discrete variables are held as in x."""
    held, (low, high) = lattice_of(task).discrete, task.domain.enclosure(task.dim)
    domain, free = without_fixed(Box(np.where(held, x, low), np.where(held, x, high)), len(x))
    domain = task.domain.held(x, domain) if isinstance(task.domain, Kept) else domain
    flat = domain.freedom(len(free)) < len(free)  # its axes mix the variables
    axes = slice(domain.freedom(len(free)))
    exact = task.feedback == "exact"  # whose descents compare scores
    return replace(
        task,
        domain=domain,
        dim=len(free),
        sizes=(np.ones(len(free)) if flat else task.sizes[free])[axes],
        horizon=task.horizon[free][axes],
        penalty=task.penalty and task.penalty.in_variables(x, free, None),
        value=float(task.meaning.scores(cast(Array, task.row))) if exact else task.value,
        lattice=None,
    )


def held(rounds: Rounds[T], x: Array, task: Task) -> Rounds[T]:
    """Rounds in the real variables, filled up with the discrete values of x."""

    def serve(round: Round) -> Rounds[Array]:
        return (yield round.mapped(lambda reals: with_reals(x, reals, task)))

    return served(rounds, serve)
