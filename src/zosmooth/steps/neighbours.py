"""The settings of the discrete variables next to a point."""

from typing import NamedTuple, cast

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.domains.lattice import Lattice
from zosmooth.schemes.base import Task

MOST_PAIRS = 128
"""Moves of two variables at once. These are all of them for up to eight variables."""


class Moves(NamedTuple):
    """Each row of `steps` changes the discrete variable at its place in `variables`."""

    steps: Array
    variables: IntArray

    def paired(self, rng: np.random.Generator) -> Array:
        """Steps that make two of these moves."""
        first, second = np.nonzero(self.variables[:, None] < self.variables)
        chosen = np.sort(rng.permutation(len(first))[:MOST_PAIRS])
        return self.steps[first[chosen]] + self.steps[second[chosen]]

    def combined(self, gains: Array) -> Array:
        """The step that makes each variable's best move, if that gains."""
        order = np.argsort(-gains, kind="stable")
        best = order[np.unique(self.variables[order], return_index=True)[1]]
        return self.steps[best[gains[best] > 0]].sum(axis=0)


def lattice_of(task: Task) -> Lattice:
    return cast(Lattice, task.lattice)


def moves(x: Array, mesh: Array, task: Task, coupling: Array | None = None) -> Moves:
    """Up and down by `mesh` cells, or to every other label.

    `coupling[i]` is how far the real variables follow when variable i goes up by one cell.
    """
    lattice = lattice_of(task)
    (ordered,) = np.nonzero(lattice.discrete & ~lattice.unordered)
    places = [ordered, ordered]
    lengths = [(sign * mesh * lattice.cells)[ordered] for sign in (1, -1)]
    for place in np.flatnonzero(lattice.unordered):
        cell, high = lattice.cells[place], task.domain.ranges(task.dim)[place]
        lengths.append(np.arange(0, high + cell / 2, cell) - x[place])
        places.append(np.full(len(lengths[-1]), place))
    variables = np.concatenate(places)
    steps = np.zeros((len(variables), len(x)))
    steps[np.arange(len(steps)), variables] = np.concatenate(lengths)
    steps = (x + steps).clip(*task.domain.enclosure(task.dim)) - x
    moving = steps.any(axis=1)
    steps, variables = steps[moving], variables[moving]
    if coupling is not None:
        cells = steps.sum(axis=1) / lattice.cells[variables]
        steps[:, ~lattice.discrete] = cells[:, None] * coupling[variables]
    return Moves(steps, variables)


def legal(points: Array, task: Task) -> Array:
    """The nearest points at which f may be called."""
    return task.domain.project(task.lattice.snapped(points) if task.lattice else points)


def affordable(points: Array, task: Task) -> Array:
    """The nearest legal points, as many as the budget allows."""
    return legal(points[: task.calls_left], task)
