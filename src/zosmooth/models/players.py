"""One round that corrects a guess at the gradient, probing each player while the other stands."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.domains.product import blocks_of
from zosmooth.estimators import Probe, estimator_named
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.readings import Player

DIRECTIONS = 32
"""The most directions for a player in one round, unless the round is to be wider."""

SHIFT = 0.25
"""How far, in radii, probes may be moved off a boundary before their radius shrinks instead.

A solution within that distance of the boundary is misplaced by it, and the reach follows such
moves: with a larger shift it would never shrink. Noise that no pair shares keeps half the radius.
"""

_CENTRAL = estimator_named("central", "orthogonal")


class Survey(NamedTuple):
    """What a round showed. Gradients have the sign of their y part changed."""

    innovation: Array
    """The guess plus this is an unbiased estimate of the gradient."""
    update: Array
    """The guess plus this is right along the directions probed: the next guess."""
    value_range: Array
    """The range of each player's values."""
    failed: Array
    """The share of each player's differences that lack a value."""


def survey(point: Array, guess: Array, radii: Array, task: Task) -> Rounds[Survey]:
    """Measure how the gradient at `point` differs from `guess`.

    Only that difference is estimated, so failed calls and directions that were left out add no
    noise once the guess is good.
    """
    signs = np.repeat([1.0, -1.0], [task.dim - task.maximised, task.maximised])
    players = list(_players(radii, task))
    probes = {i: _probe(player, point, task) for i, player in enumerate(players) if player.freedom}
    round = Round.joined([probe.round for probe in probes.values()]).mapped(task.domain.project)
    values = yield round
    unexplained = values - round.values_of(lambda rows: (rows - point) @ (signs * guess))

    innovation, update = np.zeros((2, task.dim))
    value_range, failed = np.zeros((2, len(players)))
    rows = slice(0, 0)
    for i, probe in probes.items():
        player, rows = players[i], slice(rows.stop, rows.stop + probe.round.size)
        slopes = probe.slopes(unexplained[rows])
        good = np.isfinite(slopes)
        failed[i] = 1 - good.mean()
        total = signs * player.embed(probe.combine(np.where(good, slopes, 0.0)))
        innovation += total * player.freedom / max(np.count_nonzero(good), 1)
        update += total * min(player.freedom / len(slopes), 1)
        value_range[i] = np.fmax.reduce(values[rows]) - np.fmin.reduce(values[rows])
    return Survey(innovation, update, np.nan_to_num(value_range), failed)


def _players(radii: Array, task: Task) -> Iterator[Player]:
    before = 0
    for (domain, size), radius in zip(blocks_of(task.domain, task.dim), radii, strict=True):
        gamma = min(float(radius), domain.inradius(size) / 2 or np.inf)
        yield Player(domain, size, (before, task.dim - before - size), gamma)
        before += size


def _probe(player: Player, point: Array, task: Task) -> Probe:
    """Probe around the nearest point whose ball lies in the player's set, if the set can tell."""
    domain, size, (before, _), gamma = player
    centre, own = point.copy(), slice(before, before + size)
    if domain.inradius(size):
        shift = np.linalg.norm(domain.inset(gamma, size).project(point[own]) - point[own])
        if shift > SHIFT * gamma:
            gamma *= max(SHIFT * gamma / float(shift), 0.5 * (task.feedback == "noisy"))
        centre[own] = domain.inset(gamma, size).project(point[own])
    dim = player.freedom
    count = max(min(dim, DIRECTIONS), task.fill // 4)
    count -= count % dim if count > dim else 0
    share = min(count, dim) if task.feedback == "stochastic" else None
    return Probe(_CENTRAL, centre, gamma, count, task.rng, dim=dim, embed=player.embed, share=share)
