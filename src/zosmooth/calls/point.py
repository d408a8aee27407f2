"""A point that has been evaluated, and the choice of the best among several."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class Point(State):
    """A point x, and the row of numbers that a call gave there."""

    row: Array

    def score(self, meaning: Meaning) -> float:
        """Lower is better, and a failed call is infinite."""
        return float(np.fmin(meaning.scores(self.row), np.inf))


def best_of(points: Array, rows: Array, meaning: Meaning) -> Point:
    place = int(np.fmin(meaning.scores(rows), np.inf).argmin())
    return Point(x=points[place], row=rows[place])


def better(best: Point | None, round: Round, rows: Array, meaning: Meaning) -> Point | None:
    """The round's best point if that beats `best`, and otherwise None."""
    scores = meaning.scores(rows)
    least = np.fmin.reduce(scores)
    if not (round.inside and least < (best.score(meaning) if best else np.inf)):
        return None
    place = int((scores == least).argmax())
    return Point(x=round.row(place), row=rows[place].copy())
