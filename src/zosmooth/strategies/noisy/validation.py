"""Validation: fresh calls at one design, until they show that it keeps the limits or the target."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS, compare, repeated
from zosmooth.schemes.estimates import SURE, Estimate
from zosmooth.state import State, Status
from zosmooth.strategies.noisy.wrapping import Wrapped, Wrapping

SHARE = 0.3
"""Of the budget, for a noisy limit that is in doubt. Both the margin that this leaves and the
search's own error fall as the root of their calls, so the best share is the same at any budget."""

EXACT = 16
"""The calls for limits with no noise. A mean of points on a curved boundary may just break it."""

HEATS, LEAST_HEAT = 6, 8
"""The calls come in about so many rounds, since each look gives chance another try. One with fewer
calls than the second number tells too little of their scatter."""

AIM = 1.5
"""A design aims inside by so many times the doubt that will remain, to pass five times in six."""

FIRST_TRY = 0.6
"""Until some design has passed, each is planned for this share of the calls that are left."""


@dataclass(frozen=True, kw_only=True)
class Trial(State):
    rows: Array


@dataclass(frozen=True, kw_only=True)
class Validating(Wrapped):
    """If there are `trials`, x is the best that has passed, or else the nearest to passing."""

    trials: tuple[Trial, ...] = ()  # the latest last
    scatter: Array | None = None  # of each limited number, once the end is near
    wait: int = 0  # the calls before which the target is not tried again

    def estimates(self, meaning: Meaning) -> list[Estimate]:
        scatter = np.zeros(len(meaning.low)) if self.scatter is None else self.scatter
        return [Estimate.of(each.x, each.rows, meaning).knowing(scatter) for each in self.trials]

    def rows_at(self, x: Array) -> Array | None:
        return next((each.rows for each in self.trials if np.array_equal(each.x, x)), None)


@dataclass(frozen=True)
class Validated(Wrapping):
    """Gives the last calls to designs that `inner` suggests, each judged by its own calls alone."""

    def start(self, x0: Array, task: Task) -> Validating:
        return Validating(x=x0, inner=self.inner.start(x0, task))

    def estimate(self, state: Validating, meaning: Meaning) -> Estimate:
        if state.trials:
            return _best(state.estimates(meaning), meaning)
        return super().estimate(state, meaning)

    def step(self, state: Validating, task: Task) -> Rounds[Validating]:
        estimate, limited = super().estimate(state, task.meaning), len(task.meaning.low) > 0
        budget, ended = task.spent + task.calls_left, state.inner.status != Status.RUNNING
        if limited and (ended or task.calls_left <= SHARE * budget):
            if state.scatter is None:
                state = replace(state, scatter=_scatter(task))
            if ended or state.trials or task.calls_left <= _needed(estimate, state, task):
                return (yield from self._validate(state, task))
        else:  # the run may have been resumed with a larger budget
            state = replace(state, trials=(), scatter=None)
        if task.spent >= state.wait and _at_target(estimate, task):
            return (yield from _confirm(state, estimate.x, task))

        kept = int(min(EXACT, SHARE * budget) / 2) * limited
        own = replace(task, calls_left=task.calls_left - kept, target=-math.inf)
        state = state.holding((yield from self.inner.step(state.inner, own)))
        return replace(state, status=Status.RUNNING) if limited else state

    def close(self, state: Validating, x0: Array, task: Task) -> Rounds[Estimate]:
        if state.trials:
            estimate = yield from compare(state.x, x0, task, state.rows_at(state.x))
        else:
            estimate = yield from super().close(state, x0, task)
        estimate, errors = estimate.knowing(_scatter(task)), estimate.errors.copy()
        own = errors[task.meaning.limited]
        own += (own == 0) * estimate.extremes / estimate.calls  # as if the next call differed
        return estimate._replace(errors=errors)

    def _validate(self, state: Validating, task: Task) -> Rounds[Validating]:
        """One heat. A search that has ended by itself is given no more calls than it has had."""
        meaning, status, tried = task.meaning, state.inner.status, state.estimates(task.meaning)
        left = task.calls_left
        left = left if status == Status.RUNNING else min(left, max(task.spent, HEATS * LEAST_HEAT))
        noisy, passed = np.any(state.scatter), any(each.supported(meaning) for each in tried)
        calls = max(LEAST_HEAT, (left + sum(each.calls for each in tried)) // HEATS)
        calls = calls if left >= calls + LEAST_HEAT else left
        calls = calls if noisy else left if passed else OPENING_CALLS
        x = self._next(state, tried, left * (1 if passed else FIRST_TRY), task)
        state = yield from _heat(state, state.x if passed and not noisy else x, calls, task)

        best = self.estimate(state, meaning)
        if _at_target(best, task):
            return replace(state, status=Status.TARGET)
        hopeless = len(state.trials) >= HEATS and not best.feasible(meaning)
        return replace(state, status=status) if best.supported(meaning) or hopeless else state

    def _next(self, state: Validating, tried: list[Estimate], calls: float, task: Task) -> Array:
        """The latest design again, if so many more calls would pass it as it stands."""
        meaning = task.meaning
        latest = tried[-1] if tried else super().estimate(state, meaning)
        final = latest.doubts(meaning, latest.calls + calls)
        pending = tried and not (latest.supported(meaning) or math.isnan(latest.value))
        if pending and not latest.risks(meaning, final).any():
            return latest.x
        # A limit with no noise is aimed at from as far inside as it has been missed.
        missed = np.fmax.reduce([meaning.violations(each.row) for each in [latest, *tried]])
        margins = np.where(
            np.asarray(state.scatter), AIM * latest.doubts(meaning, calls), missed * bool(tried)
        )
        return self.inner.inside(state.inner, np.nan_to_num(margins), tried, task)


def _needed(estimate: Estimate, state: Validating, task: Task) -> float:
    """The calls for validation. A search that is still clearly infeasible keeps half of them."""
    scatter, most = np.asarray(state.scatter), SHARE * (task.spent + task.calls_left)
    if not estimate.knowing(scatter).risks(task.meaning)[scatter > 0].any():
        return EXACT
    return most if estimate.feasible(task.meaning) else most / 2


def _heat(state: Validating, x: Array, calls: int, task: Task) -> Rounds[Validating]:
    calls = -(-calls // task.fill) * task.fill if task.fill else calls
    rows = yield repeated(x, min(calls, task.calls_left))
    if (earlier := state.rows_at(x)) is not None:
        rows = np.vstack([earlier, rows])
    others = (each for each in state.trials if not np.array_equal(each.x, x))
    state = replace(state, trials=(*others, Trial(x=x, rows=rows)))
    return replace(state, x=_best(state.estimates(task.meaning), task.meaning).x)


def _best(estimates: list[Estimate], meaning: Meaning) -> Estimate:
    def rank(each: Estimate) -> tuple[bool, float, float]:
        risk = float((each.risks(meaning) / meaning.units).sum())
        return math.isnan(each.value), risk, each.value

    return min(estimates, key=rank)


def _at_target(estimate: Estimate, task: Task) -> bool:
    below = estimate.value + SURE * estimate.stderr <= task.target
    return below and estimate.supported(task.meaning)


def _confirm(state: Validating, x: Array, task: Task) -> Rounds[Validating]:
    """An estimate that is watched every round dips by chance, so fresh calls decide."""
    calls, own = CLOSING_CALLS["noisy"], replace(state, scatter=_scatter(task))
    own = yield from _heat(own, task.domain.project(x), calls, task)
    if _at_target(own.estimates(task.meaning)[-1], task):
        return replace(own, status=Status.TARGET)
    return replace(state, wait=task.spent + HEATS * calls)


def _scatter(task: Task) -> Array:
    """The most by which each limited number has differed between two calls at one point.

    That is 1 for a yes or no whose limit lies between the two.
    """
    if not len(task.meaning.low):
        return np.empty(0)
    points, rows = task.calls()
    order = np.argsort(points @ np.cos(np.arange(points.shape[1])), kind="stable")
    same = (np.diff(points[order], axis=0) == 0).all(axis=1)
    meaning, outputs = task.meaning, rows[order][:, task.meaning.limited]
    changes = np.fmax.reduce(np.abs(np.diff(outputs, axis=0))[same], initial=0.0)
    answers = np.isin(np.nan_to_num(outputs), (0, 1)).all(axis=0) & (outputs == 1).any(axis=0)
    return np.where(answers & meaning.fractional, 1.0, changes)
