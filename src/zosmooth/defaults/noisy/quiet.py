"""Where the seeds agree, the deterministic default runs on a fixed sample of them."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.defaults.exact.bundle.method import VariableMetric
from zosmooth.defaults.exact.descent import ROUNDING
from zosmooth.defaults.exact.relay import Relay
from zosmooth.defaults.exact.scheme import Checked, Checking
from zosmooth.defaults.noisy.adaptive import Adapting
from zosmooth.defaults.noisy.constants import CENSUS, FAINT, RARE, ROUNDS
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task, served, with_rows
from zosmooth.schemes.ends import compare, paired
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class Quiet(State):
    """`x` is the best point on the sample, and `row` its mean row, which began as `first`."""

    paused: Adapting
    inner: Checking
    row: Array
    first: Array
    seeds: IntArray  # an ordinary one, and after it any that stand for the rare ones
    asked: int  # the seeds in all censuses, and those that dissented
    dissents: int
    idle: int = 0  # the steps since f last fell clearly
    stride: float = 0.0  # the length of that fall

    @property
    def rows(self) -> Array:
        """What calls at x would give, if the seeds do agree."""
        return self.paused.rows + (self.row - self.first)

    def measured(self, rows: Array) -> "Quiet":
        return replace(self, paused=self.paused.measured(rows - (self.row - self.first)))


def begin(
    paused: Adapting, seeds: IntArray, asked: int, dissents: int, task: Task
) -> Rounds[State]:
    x = task.domain.project(paused.x)
    (row,) = yield from _sampled(seeds, dissents / (asked or 1), task, Round.of(x[None]))
    if np.isnan(row).any():
        return replace(paused, may_be_quiet=False)
    scheme, own = _deterministic(row, seeds, task)
    return Quiet(
        x=x,
        paused=paused,
        inner=scheme.start(x, own),
        row=row,
        first=row,
        seeds=seeds,
        asked=asked,
        dissents=dissents,
    )


def descend(state: Quiet, task: Task) -> Rounds[State]:
    """One step, or a census if the descent has ended or has come down to the noise."""
    meaning, clear, (x, row) = task.meaning, _clear(state.paused, task), (state.x, state.row)
    if state.inner.status != Status.RUNNING or (clear and state.idle > ROUNDS / 2):
        return (yield from _census(state, task))

    def serve(round: Round) -> Rounds[Array]:
        nonlocal x, row
        rows = yield from _sampled(state.seeds, state.dissents / (state.asked or 1), task, round)
        scores = np.nan_to_num(meaning.scores(rows), nan=np.inf)
        if round.inside and scores.min() < meaning.scores(row):
            x, row = round.row(int(scores.argmin())), rows[scores.argmin()]
        return rows

    scheme, own = _deterministic(state.first, state.seeds, task)
    inner = cast(Checking, (yield from served(with_rows(scheme, state.inner, own), serve)))
    after = replace(state, x=x, row=row, inner=inner, idle=state.idle + 1)
    if meaning.scores(state.row) - meaning.scores(row) <= clear:
        return after
    return replace(after, idle=0, stride=float(np.linalg.norm(x - state.x)))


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


def _census(state: Quiet, task: Task) -> Rounds[State]:
    """Ask many seeds what was gained. A few that dissent join the sample; more end the quiet."""
    paused, clear = state.paused, _clear(state.paused, task)
    candidate = replace(paused.moved(state.x, paused.axes), may_be_quiet=False)
    seeds, rows = np.empty(0, np.int64), np.empty((2, 0, len(state.row)))
    for count in (ROUNDS, CENSUS - ROUNDS)[: 1 if clear else 2]:  # the first few often settle it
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
        return replace(state, status=state.inner.status)
    shrink = min(1.0, state.stride / float(np.linalg.norm(paused.axes))) or 1.0
    return replace(arrived, axes=shrink * paused.axes)


def _clear(paused: Adapting, task: Task) -> float:
    """A change in f that is far above the faint noise; 0 if that noise is mere rounding."""
    noise = math.sqrt(paused.incumbent.variance)
    level = np.abs(paused.merits(task, paused.rows)).max() + abs(task.value)
    return noise / math.sqrt(FAINT) if noise > ROUNDING / math.sqrt(FAINT) * level else 0.0


def _deterministic(first: Array, seeds: IntArray, task: Task) -> tuple[Checked, Task]:
    """The default for an exact f, and its view of the task."""
    value, calls = float(task.meaning.values(first)), max(1, task.calls_left // len(seeds))
    own = replace(task, feedback="exact", value=value, row=first, noise=0.0, calls_left=calls)
    return Checked(Relay() if task.structured else VariableMetric()), own


def _sampled(seeds: IntArray, share: float, task: Task, round: Round) -> Rounds[Array]:
    """Each point's mean row, if all seeds but the first stand for that share of them."""
    calls = replace(Round.joined([round] * len(seeds)), tries=1)
    if task.feedback == "stochastic":
        calls = replace(calls, seeds=seeds.repeat(round.size))
    ordinary, *rare = np.split((yield calls), len(seeds))
    return ordinary + share * (np.mean(rare, axis=0) - ordinary) if rare else ordinary
