"""Where the seeds agree, the deterministic default runs on a fixed sample of them."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.defaults.exact.bundle.method import VariableMetric
from zosmooth.defaults.exact.descent import ROUNDING
from zosmooth.defaults.exact.relay import Relay
from zosmooth.defaults.exact.scheme import Checked, Checking
from zosmooth.defaults.noisy.adaptive import Adapting
from zosmooth.defaults.noisy.constants import CENSUS, FAINT, ROUNDS
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task, reduced
from zosmooth.schemes.ends import paired
from zosmooth.schemes.estimates import gains
from zosmooth.state import State, Status

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Quiet(State):
    """`x` is the best point on the sample, where its mean row is `row`; `first` was the first."""

    paused: Adapting
    inner: Checking
    row: Array
    first: Array
    seeds: IntArray  # an ordinary one, and after it any rare ones
    shares: Array  # of all seeds, for which each stands
    at_origin: Array  # the rows of the seeds that censuses have asked, and those that dissented
    rare: IntArray
    idle: int = 0  # the steps since f last fell clearly
    stride: float = 0.0  # the length of that fall

    @property
    def rows(self) -> Array:
        """What calls at x would give, if the seeds do agree."""
        return self.paused.incumbent.rows + (self.row - self.first)

    def measured(self, rows: Array) -> "Quiet":
        return replace(self, paused=self.paused.measured(rows - (self.row - self.first)))


def descend(state: Quiet, task: Task) -> Rounds[State]:
    """One step, or a census if the descent has ended or has come down to the noise."""
    noise = _noise(state.paused, task)
    if state.inner.status != Status.RUNNING or (noise and state.idle > ROUNDS / 2):
        return (yield from _census(state, task))
    scheme, own = _deterministic(state.first, state.seeds, task)
    rounds = scheme.step(state.inner, own)
    seen = _Seen(task, state.x, state.row)
    inner = yield from seen.passing(rounds, state.seeds, state.shares, whole=scheme.takes_rows)
    after = replace(state, x=seen.x, row=seen.row, inner=inner, idle=state.idle + 1)
    if task.meaning.scores(state.row) - task.meaning.scores(seen.row) <= noise / FAINT**0.5:
        return after
    return replace(after, idle=0, stride=float(np.linalg.norm(seen.x - state.x)))


def _census(state: Quiet, task: Task) -> Rounds[State]:
    """Ask many seeds what was gained. A few that dissent join the sample; many end the quiet."""
    paused, noise, count = state.paused, _noise(state.paused, task), CENSUS // 10
    for _ in range(1 if noise else CENSUS // count):  # in parts, as the first often settles it
        seeds = draw_seeds(task.rng, count)
        there, here = yield from paired(paused.origin, state.x, seeds, task)
        good = ~np.isnan(there[:, 0] + here[:, 0])
        if not good.any():
            return _for_good(paused.moved(state.x, paused.axes))
        there, here, seeds = there[good], here[good], seeds[good]
        gained, level = paused.merits(task, there) - paused.merits(task, here), np.abs(here).max()
        slack = noise / FAINT**0.5 + ROUNDING / FAINT * (level + np.abs(gained).max())
        dissent = np.abs(gained - np.sort(gained)[len(gained) // 2]) > slack
        earlier = state.rows[: len(state.at_origin)]
        state = replace(
            state.measured(np.concatenate([earlier, here])),
            at_origin=np.concatenate([state.at_origin, there]),
            rare=np.append(seeds[dissent], state.rare),
        )
        share = len(state.rare) / len(state.at_origin)
        if share > 1 / 5 or (share and task.feedback != "stochastic"):
            return _for_good(paused.moved(state.x, paused.axes))  # x is just another candidate
        if 2 * count * (2 + _) > task.calls_left / 2:
            break

    arrived = replace(paused.measured(state.rows), x=state.x)
    arrived = replace(arrived, incumbent=replace(arrived.incumbent, x=state.x))
    if share:
        kept = state.rare[:4]
        shares = np.append(1 - share, np.full(len(kept), share / len(kept)))
        again = yield from begin(arrived, task, np.append(seeds[~dissent][0], kept), shares)
        return replace(again, at_origin=state.at_origin, rare=state.rare) if isinstance(again, Quiet) else again
    if not noise:
        return replace(state, status=state.inner.status)
    shrink = min(1.0, state.stride / np.linalg.norm(paused.axes)) or 1.0
    return _for_good(arrived.moved(state.x, shrink * paused.axes))


def begin(paused: Adapting, task: Task, seeds: IntArray, shares: Array) -> Rounds[State]:
    x = task.domain.project(paused.x)
    (row,) = yield from _sampled(Round.of(x[None]), seeds, shares, task)
    if np.isnan(row).any():
        return _for_good(paused)
    scheme, own = _deterministic(row, seeds, task)
    return Quiet(
        x=x,
        paused=paused,
        inner=scheme.start(x, own),
        row=row,
        first=row,
        seeds=seeds,
        shares=shares,
        at_origin=np.empty((0, len(row))),
        rare=seeds[:0],
    )


def _for_good(state: Adapting) -> Adapting:
    return replace(state, may_be_quiet=False)


def _noise(paused: Adapting, task: Task) -> float:
    """The deviation of a difference that seeds share, or 0 if that is mere rounding."""
    noise = float(np.sqrt(paused.incumbent.variance))
    level = np.abs(paused.merits(task, paused.incumbent.rows)).max() + abs(task.value)
    return noise if noise > ROUNDING / FAINT**0.5 * level else 0.0


def _deterministic(first: Array, seeds: IntArray, task: Task) -> tuple[Checked, Task]:
    """The default for an exact f, and its view of the task."""
    value, calls = float(task.meaning.values(first)), max(1, task.calls_left // len(seeds))
    own = replace(task, feedback="exact", value=value, row=first, noise=0.0, calls_left=calls)
    return Checked(Relay() if task.structured else VariableMetric()), own


def _sampled(round: Round, seeds: IntArray, shares: Array, task: Task) -> Rounds[Array]:
    """Each point's mean row over the sample."""
    calls = Round.joined([round] * len(seeds))
    if task.feedback == "stochastic":
        calls = replace(calls, seeds=seeds.repeat(round.size))
    rows = yield calls
    return np.tensordot(shares, rows.reshape(len(seeds), round.size, -1), 1)


@dataclass
class _Seen:
    """The best point of the rounds that have passed."""

    task: Task
    x: Array
    row: Array

    def passing(self, rounds: Rounds[T], seeds: IntArray, shares: Array, whole: bool) -> Rounds[T]:
        meaning, rows = self.task.meaning, None
        rounds = rounds if whole else reduced(rounds, meaning.values)
        while True:
            try:
                round = rounds.send(rows)  # type: ignore[arg-type]
            except StopIteration as end:
                return end.value
            rows = yield from _sampled(round, seeds, shares, self.task)
            scores = np.nan_to_num(meaning.scores(rows), nan=np.inf)
            if round.inside and scores.min() < meaning.scores(self.row):
                self.x, self.row = round.row(int(scores.argmin())), rows[scores.argmin()]
