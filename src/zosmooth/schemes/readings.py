"""The kinds of gradient estimate that a method can ask for, each made in one round."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.domains.product import blocks_of
from zosmooth.estimators import Estimator, Probe
from zosmooth.estimators.directions import Sphere
from zosmooth.rounds import Round, Slice
from zosmooth.schemes.base import Task


class Reading(NamedTuple):
    """A round, and the gradient from its values and f's rough level; None if all calls failed."""

    round: Round
    gradient: Callable[[Array, float], Array | None]


def joint(estimator: Estimator, gamma: float, batch: int, x: Array, task: Task) -> Reading:
    """The gradient at x of f averaged over one ball."""
    dim, embed = task.freedom, task.domain.tangent
    share = estimator.count(1, dim) if task.feedback == "stochastic" else None
    count = estimator.count(batch, dim)
    probe = Probe(estimator, x, gamma, count, task.rng, dim=dim, embed=embed, share=share)
    return _reading(probe, probe.round, embed)


def by_block(
    estimator: Estimator, gammas: tuple[float, ...], batch: int, x: Array, task: Task
) -> Reading:
    """The gradient at x of f averaged over a ball for each of the two players.

    While one player is probed, the other stands at a random point of its own ball, the same for
    both calls of a difference. Left at its centre, it would bias the estimate.
    """
    (x_set, x_size), (y_set, y_size) = blocks_of(task.domain, task.dim)
    players = [
        Player(x_set, x_size, (0, y_size), gammas[0]),
        Player(y_set, y_size, (x_size, 0), gammas[1]),
    ]

    def part(own: Player, other: Player) -> Reading:
        count = estimator.count(batch, own.freedom)
        probe = Probe(
            estimator, x, own.gamma, count, task.rng, dim=own.freedom, embed=own.embed, share=1
        )
        key, rows = int(task.rng.integers(2**63)), len(estimator.steps)

        def points(number: int, piece: Slice) -> Array:
            offsets = other.in_ball(np.random.default_rng([key, number]), piece.size // rows)
            return piece.points() + offsets.repeat(rows, axis=0)

        slices = [Slice(s.size, partial(points, i, s)) for i, s in enumerate(probe.round.slices)]
        seeds = probe.round.seeds if task.feedback == "stochastic" else None
        return _reading(probe, Round(slices, seeds), own.embed)

    first, second = part(*players), part(*reversed(players))

    def gradient(values: Array, level: float) -> Array | None:
        in_x = first.gradient(values[: first.round.size], level)
        in_y = second.gradient(values[first.round.size :], level)
        return None if in_x is None or in_y is None else in_x + in_y

    return Reading(Round.joined([first.round, second.round]), gradient)


def difference(read: Callable[[Array, Task], Reading], x: Array, w: Array, task: Task) -> Reading:
    """The gradient at x less that at w, both from the same directions and seeds."""
    key = int(task.rng.integers(2**63))
    at_x, at_w = (read(point, replace(task, rng=np.random.default_rng(key))) for point in (x, w))
    size = at_x.round.size
    return Reading(
        Round.joined([at_x.round, at_w.round]),
        lambda values, level: at_x.gradient(values[:size] - values[size:], 0.0),
    )


def over_every_term(reading: Reading, task: Task) -> Reading:
    """The reading with a finite sum's terms taken in turn, from a random one, not sampled."""
    seeds = np.asarray(reading.round.seeds)
    turns = task.rng.integers(task.terms) + np.cumsum(np.diff(seeds, prepend=seeds[0]) != 0)
    return reading._replace(round=replace(reading.round, turns=turns))


def _reading(probe: Probe, round: Round, embed: Callable[[Array], Array]) -> Reading:
    def gradient(values: Array, level: float) -> Array | None:
        estimate = probe.gradient(values, level)
        return None if estimate is None else embed(estimate)

    return Reading(round, gradient)


class Player(NamedTuple):
    """A block of variables that is probed at radius gamma."""

    domain: Domain
    size: int
    padding: tuple[int, int]  # the other player's variables, before and after
    gamma: float

    @property
    def freedom(self) -> int:
        return self.domain.freedom(self.size)

    def embed(self, directions: Array) -> Array:
        before, after = (np.zeros((*directions.shape[:-1], n)) for n in self.padding)
        return np.concatenate([before, self.domain.tangent(directions), after], axis=-1)

    def in_ball(self, rng: np.random.Generator, count: int) -> Array:
        # Dropping two coordinates of a uniform point on a sphere leaves one uniform in the ball.
        return self.gamma * self.embed(Sphere().draw(rng, count, self.freedom + 2)[:, 2:])
