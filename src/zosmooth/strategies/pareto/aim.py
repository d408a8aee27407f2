"""A place on the front, as a problem with one value that the other strategies can work on."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from zosmooth._types import Array
from zosmooth.models.front import Archive, across
from zosmooth.outputs.losses import NAMED
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task, served
from zosmooth.state import State

T = TypeVar("T")

AUGMENTED = 1e-4
"""Each term has this share of the others added, so that a design which only ties is not the
best."""

BEYOND = 10.0
"""An end is sought by letting the other objectives be so many times as bad as in any call."""

GOLDEN = (5**0.5 - 1) / 2
"""Its multiples fall evenly between the whole numbers."""

ENDS = 4
"""One aim in so many is at an end."""


@dataclass(frozen=True, kw_only=True)
class Aim(State):
    """The largest excess of any cost over its target in `x`, in `spans`, is minimised.

    This is Tchebycheff's scalarisation, which reaches a front's concave parts too.
    """

    spans: Array

    @staticmethod
    def next(front: Archive, tried: Array, turn: int) -> "Aim":
        """At an end, or else in the gap that is furthest from any design and any target `tried`."""
        count, spans, (pairs, widths) = len(front.signs), front.spans, front.gaps()
        if len(pairs) and turn % ENDS:
            # A gap that is tried again is tried at another place.
            first, second = front.costs[pairs.T]
            middles = first + (0.3 + 0.4 * (turn * GOLDEN % 1)) * (second - first)
            if len(tried):
                nearest = KDTree(across(tried / spans)).query(across(middles / spans))[0]
                widths = np.minimum(widths, 2 * nearest)
            return Aim(x=middles[widths.argmax()], spans=spans)
        # With over two objectives, an end is where one is at its best, or all but one are.
        ends = np.vstack([1 - np.eye(count), np.eye(count)])
        turn = turn // ENDS % len(ends) if len(pairs) else turn % count
        best = np.nan_to_num(front.costs.min(axis=0) if len(front.x) else front.seen[0])
        # The front may still be a small part of the true one, so its own span is no limit to those.
        spans = np.where(ends[turn], np.fmax(spans, front.seen[1] - best), spans)
        return Aim(x=best + BEYOND * spans * ends[turn], spans=spans)

    @staticmethod
    def furthest(front: Archive, reached: Array) -> "Aim":
        """At the design whose place on the front is furthest from these, and from the ends."""
        costs, spans = front.costs, front.spans
        reached = np.vstack([reached, costs[costs.argmin(axis=0)]])
        distances = KDTree(across(reached / spans)).query(across(costs / spans))[0]
        return Aim(x=costs[distances.argmax()], spans=spans)

    def rows(self, rows: Array, task: Task) -> Array:
        count = task.meaning.terms
        terms = (rows[..., :count] * task.meaning.signs - self.x) / self.spans
        terms += AUGMENTED * terms.sum(axis=-1, keepdims=True)
        return np.concatenate([terms, rows[..., count:]], axis=-1)

    def task(self, task: Task, calls: tuple[Array, Array]) -> Task:
        own = calls[0], self.rows(calls[1], task)
        return replace(task, meaning=replace(task.meaning, loss=NAMED["max"]), calls=lambda: own)

    def served(self, rounds: Rounds[T], task: Task) -> Rounds[T]:
        def serve(round: Round) -> Rounds[Array]:
            return self.rows((yield round), task)

        return served(rounds, serve)
