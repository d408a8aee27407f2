"""Discrete variables under noise: first relaxed by random rounding, then held and raced."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Estimating, Rounds, Task, counted, served
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS, compare, repeated
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import State, Status
from zosmooth.steps.neighbours import lattice_of, legal
from zosmooth.strategies.discrete.candidate import held, in_reals, with_reals
from zosmooth.strategies.discrete.race import FIRST_HEAT, Race
from zosmooth.strategies.noisy.adaptive import Adapting
from zosmooth.strategies.noisy.method import FittedSmoothing, Smoothed

RELAXED = 0.5
"""The share of the budget in which all the variables move together, and so may follow valleys.
They have all of it if the rest would not pay for a race's first heat."""


@dataclass(frozen=True, kw_only=True)
class Dithering(State):
    """`x` is legal, and `rows` are those of the latest calls at its discrete values."""

    rows: Array
    descent: Smoothed | None  # in all the variables, or during a race in the real ones
    race: Race | None = None
    spent: int = 0  # by descents
    raced: int = 0  # the calls of races, and those of the relaxation


@dataclass(frozen=True)
class Dithered(Estimating):
    """Smooths f over the discrete variables too, and leaves that to `inner`. A heuristic.

    Rounded up or down at random, a point between legal ones has a mean that interpolates theirs.
    Once `inner` has worked on that, the discrete variables are held. It goes on in the real ones,
    and shares the calls equally with a race of the neighbouring settings.
    """

    inner: FittedSmoothing

    def describe(self) -> str:
        return f"random rounding and races around the {self.inner.describe()}"

    def calibration(self, state: Dithering) -> tuple[Array, Array] | None:
        return self.inner.calibration(state.descent) if state.descent else None

    def estimate(self, state: Dithering, meaning: Meaning) -> Estimate:
        return Estimate.of(state.x, state.rows, meaning)

    def start(self, x0: Array, task: Task) -> Dithering:
        state, lattice = Dithering(x=x0, rows=np.array([task.row]), descent=None), lattice_of(task)
        if (lattice.discrete == lattice.unordered).all():  # nothing lies between two labels
            return _holding(state, task)
        return replace(state, descent=replace(Adapting.at(x0, task), may_be_quiet=False))

    def step(self, state: Dithering, task: Task) -> Rounds[State]:
        if (race := state.race) is None:
            state, calls = yield from counted(self._relax(state, task))
            state = replace(state, spent=state.spent + calls, raced=state.raced + calls)
            done = state.spent >= RELAXED * (state.spent + task.calls_left - calls)
            done &= task.calls_left >= FIRST_HEAT * (1 + 2 * lattice_of(task).discrete.sum())
            return _holding(state, task) if done or not _runs(state.descent) else state
        if _runs(state.descent) and (state.spent <= state.raced or not _runs(race)):
            state, calls = yield from counted(self._descend(state, task))
            return replace(state, spent=state.spent + calls)
        state, calls = yield from counted(_race(state, race, task))
        return replace(state, raced=state.raced + calls)

    def inside(
        self, state: Dithering, margins: Array, tried: Sequence[Estimate], task: Task
    ) -> Array:
        """Only the real variables move, and only once the others are held."""
        if not (state.descent and state.race):
            return state.x
        own = [each._replace(x=each.x[~lattice_of(task).discrete]) for each in tried]
        reals = self.inner.inside(state.descent, margins, own, in_reals(state.x, task))
        return task.domain.project(with_reals(state.x, reals, task))

    def close(self, state: Dithering, x0: Array, task: Task) -> Rounds[Estimate]:
        return compare(state.x, x0, task)

    def _relax(self, state: Dithering, task: Task) -> Rounds[Dithering]:
        """Each round also calls f at the nearest legal point, which is the answer so far."""
        descent, lattice = cast(Adapting, state.descent), lattice_of(task)
        (x,) = legal(descent.x[None], task)
        rows = state.rows[: None if (x == state.x)[lattice.discrete].all() else 0]

        def dithered(round: Round) -> Rounds[Array]:
            nonlocal rows
            seeds = draw_seeds(task.rng, round.size) if round.seeds is None else round.seeds
            shared, groups = np.unique(seeds, return_inverse=True)  # one seed has one dither
            dither = task.rng.uniform(-0.5, 0.5, (len(shared), task.dim))[groups]
            points = task.domain.project(lattice.snapped(round.values_of(np.asarray), dither))
            both = Round.joined([Round.of(points), repeated(x, OPENING_CALLS)])
            if task.feedback == "stochastic":
                both = replace(both, seeds=np.append(seeds, draw_seeds(task.rng, OPENING_CALLS)))
            answers, own = np.split((yield both), [round.size])
            rows = np.concatenate([rows, own])[-CLOSING_CALLS["noisy"] :]
            return answers

        own = replace(task, calls_left=max(1, task.calls_left - OPENING_CALLS))
        descent = cast(Adapting, (yield from served(self.inner.step(descent, own), dithered)))
        return replace(state, x=x, rows=rows, descent=descent)

    def _descend(self, state: Dithering, task: Task) -> Rounds[Dithering]:
        rounds = self.inner.step(cast(Adapting, state.descent), in_reals(state.x, task))
        descent = cast(Adapting, (yield from held(rounds, state.x, task)))
        x = task.domain.project(with_reals(state.x, descent.x, task))
        race = state.race
        if not _runs(descent):  # the neighbours may have lost only because the reals were poor
            race = Race.around(x, task)
        return replace(state, x=x, rows=descent.rows, descent=descent, race=race)


def _holding(state: Dithering, task: Task) -> Dithering:
    """Begin a descent in the real variables at x, and a race of its neighbours."""
    reals, descent = ~lattice_of(task).discrete, None
    if reals.any():
        descent = Adapting.at(state.x[reals], in_reals(state.x, task), state.rows)
    return replace(state, descent=descent, race=Race.around(state.x, task))


def _race(state: Dithering, race: Race, task: Task) -> Rounds[Dithering]:
    race, rows = yield from race.heat(state.x, task)
    if not np.array_equal(race.x, state.x):
        return _holding(replace(state, x=race.x, rows=rows), task)
    if not _runs(state.descent):
        state = replace(state, rows=rows, status=race.status)
    elif not _runs(race):  # the next waits until the descent has doubled its calls
        return replace(state, race=Race.around(state.x, task), raced=2 * state.spent)
    return replace(state, race=race)


def _runs(state: State | None) -> bool:
    return state is not None and state.status == Status.RUNNING
