"""The fallback for a random f whose noise is faint, or cancels between calls with one seed.

Smoothing and averaging would then be needlessly slow. So the deterministic default minimises f on
a fixed sample of seeds, and fresh seeds then validate what it has gained.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.calls.point import Point
from zosmooth.models.constants import ROUNDING
from zosmooth.models.noise.constants import FAINT, ROUNDS
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task, served
from zosmooth.schemes.ends import compare, paired
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import State, Status
from zosmooth.strategies.fallbacks import deterministic
from zosmooth.strategies.noisy.adaptive import Adapting
from zosmooth.strategies.restarts.descending import Descending

VALIDATION_SEEDS = 300
"""If so many seeds agree, then by the rule of three fewer than one in a hundred would not."""

RARE = 0.1
"""If a larger share of the seeds dissents, ordinary batches meet them often enough."""

LEAST_CLOSING = 8
"""The calls with which the closing round can take the rare seeds into account."""


@dataclass(frozen=True, kw_only=True)
class Quiet(State):
    """`x` is the best point of the descent, whose rows are means over the sample."""

    paused: Adapting
    descent: Descending
    seeds: IntArray  # an ordinary one, and after it any that stand for the rare ones
    asked: int  # the seeds in all validations, and those that dissented
    dissents: int
    idle: int = 0  # the steps since f last fell clearly
    stride: float = 0.0  # the length of that fall

    @property
    def rows(self) -> Array:
        """What calls at x would give, if the seeds do agree."""
        return self.paused.rows + (self.descent.row - self.descent.first)


def begin(
    paused: Adapting, seeds: IntArray, asked: int, dissents: int, task: Task
) -> Rounds[State]:
    x = task.domain.project(paused.x)
    (row,) = yield from _sampled(seeds, dissents / (asked or 1), task, Round.of(x[None]))
    if np.isnan(row).any():
        return replace(paused, may_be_quiet=False)
    descent = Descending.at(Point(x=x, row=row), task.sizes, deterministic(task), task)
    return Quiet(x=x, paused=paused, descent=descent, seeds=seeds, asked=asked, dissents=dissents)


def descend(state: Quiet, task: Task) -> Rounds[State]:
    """One step, or a validation if the descent has ended or has come down to the noise."""
    clear, before = _clear(state.paused, task), state.descent
    if before.status != Status.RUNNING or (clear and state.idle > ROUNDS / 2):
        return (yield from _validate(state, task))
    calls = max(1, task.calls_left // len(state.seeds))
    own = replace(task, feedback="exact", noise=0.0, calls_left=calls)
    sampled = partial(_sampled, state.seeds, state.dissents / (state.asked or 1), task)
    descent = yield from served(before.stepped(deterministic(task), math.inf, own), sampled)
    after = replace(state, x=descent.x, descent=descent, idle=state.idle + 1)
    if before.score(task.meaning) - descent.score(task.meaning) <= clear:
        return after
    return replace(after, idle=0, stride=float(np.linalg.norm(descent.x - state.x)))


def close(state: Quiet, x0: Array, task: Task) -> Rounds[Estimate]:
    """A closing round would miss the rare seeds, so each of its calls is mixed with one of them."""
    rare, share = state.seeds[1:], state.dissents / state.asked

    def serve(round: Round) -> Rounds[Array]:
        pairs = round.size // 2
        seeds = np.concatenate([round.labels["seeds"], np.tile(np.resize(rare, pairs), 2)])
        ordinary, costly = np.split((yield replace(Round.joined([round, round]), seeds=seeds)), 2)
        # The share is an estimate too, so it is scattered by as much as gives it its own error.
        scatter = np.tile(np.resize([1, -1], pairs), 2) * math.sqrt(pairs / state.dissents)
        return ordinary + share * (1 + scatter[:, None]) * (costly - ordinary)

    return served(compare(state.x, x0, replace(task, calls_left=task.calls_left // 8 * 4)), serve)


def _validate(state: Quiet, task: Task) -> Rounds[State]:
    """Compare x with the start on many fresh seeds. One that shows another gain dissents.

    If a few do, they join the sample with their weight and the descent begins again. If more do,
    the noise matters after all, and smoothing goes on.
    """
    paused, clear = state.paused, _clear(state.paused, task)
    candidate = replace(paused.moved(state.x, paused.axes), may_be_quiet=False)
    seeds, rows = np.empty(0, np.int64), np.empty((2, 0, task.meaning.width))
    for count in (ROUNDS, VALIDATION_SEEDS - ROUNDS)[
        : 1 if clear else 2
    ]:  # the first few often settle it
        fresh = draw_seeds(task.rng, max(1, min(count, task.calls_left // 8)))
        new = np.array((yield from paired(paused.origin, state.x, fresh, task)))
        good = ~np.isnan(new[..., 0]).any(axis=0)
        seeds, rows = np.append(seeds, fresh[good]), np.concatenate([rows, new[:, good]], axis=1)
        if not len(seeds):
            return candidate
        before, after = paused.merits(task, rows)
        slack = clear + ROUNDING / FAINT * np.abs([before, after]).max()
        dissent = np.abs(before - after - np.sort(before - after)[len(seeds) // 2]) > slack
        mendable = task.feedback == "stochastic" and not len(task.meaning.low)
        if dissent.mean() > RARE * mendable:
            return candidate

    incumbent = replace(paused.incumbent, x=state.x, rows=rows[1])
    arrived = replace(candidate, x=state.x, incumbent=incumbent)
    if dissents := state.dissents + int(dissent.sum()):
        sample = np.concatenate([seeds[~dissent][:1], seeds[dissent], state.seeds[1:]])
        sample = sample[:5]  # each seed makes every point dearer
        return (yield from begin(arrived, sample, state.asked + len(seeds), dissents, task))
    if not clear:
        return replace(state, status=state.descent.status)
    shrink = min(1.0, state.stride / float(np.linalg.norm(paused.axes))) or 1.0
    return replace(arrived, axes=shrink * paused.axes)


def _clear(paused: Adapting, task: Task) -> float:
    """A change in f that is far above the faint noise; 0 if that noise is mere rounding."""
    noise = math.sqrt(paused.incumbent.variance)
    level = np.abs(paused.merits(task, paused.rows)).max() + abs(task.value)
    return noise / math.sqrt(FAINT) if noise > ROUNDING / math.sqrt(FAINT) * level else 0.0


def _sampled(seeds: IntArray, share: float, task: Task, round: Round) -> Rounds[Array]:
    """Each point's mean row, if all seeds but the first stand for that share of them."""
    calls = replace(Round.joined([round] * len(seeds)), tries=1)
    if task.feedback == "stochastic":
        calls = replace(calls, seeds=seeds.repeat(round.size))
    ordinary, *rare = np.split((yield calls), len(seeds))
    return ordinary + share * (np.mean(rare, axis=0) - ordinary) if rare else ordinary
