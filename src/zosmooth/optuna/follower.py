"""An `Optimizer` that is kept up with a study's trials. It is a cache, and can be made anew."""

import math
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from zosmooth.run.optimizer import Optimizer
from zosmooth.strategies.modelled.method import AMPLE
from zosmooth.variables.kinds import Choice, Integer, Real

Parameters = dict[str, BaseDistribution]
Point = dict[str, float]
"""In Optuna's own numbers, which for a category are its place."""


class Follower:
    """A study has no budget. So each of these has as many trials as the search by models leads for.

    A trial does not depend on the parameters that it lacks, so any values will do for those.
    """

    def __init__(
        self, study: Study, space: Parameters, trials: list[FrozenTrial], rng: np.random.Generator
    ) -> None:
        self._space, self._limited = space, _constraints(trials)
        self._identity = study.study_name, study.directions
        self._signs = [-1 if each == StudyDirection.MAXIMIZE else 1 for each in study.directions]
        self._out: dict[int, Point] = {}  # by the number of the trial that is making it
        self._results: dict[tuple[float, ...], Any] = {}
        self._told: set[int] = set()

        complete = [each for each in trials if self._is_usable(each) and self._worked(each)]
        self._usual = {name: self._numbers_of(name, trials)[-1] for name in space}
        known = [self._point(each) for each in complete], [*map(self._returned, complete)]
        self._results |= {(*x.values(),): y for x, y in zip(*known, strict=True)}
        self._told |= {each.number for each in complete}
        start = known[0][-1] if complete else self._usual
        # A start may lie near 0 by chance, so only the ranges tell the variables' sizes.
        linear: dict[str, Any] = {
            n: own for n, own in space.items() if not getattr(own, "log", True)
        }
        self._optimizer = Optimizer(
            {name: _variable(space[name], start[name]) for name in space},
            scale={name: own.high - own.low for name, own in linear.items()} or None,
            budget=AMPLE * (len(space) + 1) + sum(not self._worked(each) for each in trials),
            limits=dict.fromkeys(self._limited, (None, 0)) or None,
            objectives=len(self._signs) if len(self._signs) > 1 else None,
            known=known if complete else None,
            asynchronous=True,
            seed=rng,
        )

    def follows(self, study: Study, space: Parameters, trials: list[FrozenTrial]) -> bool:
        same = (study.study_name, study.directions) == self._identity and space == self._space
        return same and _constraints(trials) == self._limited

    def ask(self, trial: FrozenTrial, trials: list[FrozenTrial]) -> dict[str, Any]:
        """The trial's parameters. There are none if this has nothing more to give."""
        optimizer = self._optimizer
        for each in trials:
            if each.state.is_finished() and each.number not in self._told and not self._tell(each):
                return {}
        ours = {trial.number, *self._out}
        others = (each for each in trials if each.params and each.number not in ours | self._told)
        running = {(*self._point(each).values(),): each.number for each in others}
        while not optimizer.done and (points := optimizer.ask(1)):
            (point,) = points
            if (key := (*point.values(),)) in self._results:
                optimizer.tell(self._results[key], point)
            elif key in running:
                self._out[running.pop(key)] = point  # another process has had the same idea
            else:
                self._out[trial.number] = point
                return {name: self._space[name].to_external_repr(point[name]) for name in point}
        return {}

    def _tell(self, trial: FrozenTrial) -> bool:
        """False if the optimizer cannot go on, as when the trial was not the one it waits for."""
        self._told.add(trial.number)
        asked = self._out.pop(trial.number, None)
        if not (asked or (trial.params and self._is_usable(trial))):
            return True
        point = self._point(trial, asked)
        if self._optimizer.done or (asked or point) != point:
            return False
        self._results[(*point.values(),)] = returned = self._returned(trial)
        self._optimizer.tell(returned, point)
        return True

    def _point(self, trial: FrozenTrial, asked: Point | None = None) -> Point:
        own = {name: self._numbers_of(name, [trial]) for name in trial.params.keys() & self._space}
        return (asked or self._usual) | {name: each[-1] for name, each in own.items()}

    def _numbers_of(self, name: str, trials: list[FrozenTrial]) -> list[float]:
        """A legal value of the parameter, and then those that these trials have."""
        own: Any = self._space[name]
        numbers = (
            own.to_internal_repr(each.params[name]) for each in trials if name in each.params
        )
        return [getattr(own, "low", 0), *filter(own._contains, numbers)]

    def _is_usable(self, trial: FrozenTrial) -> bool:
        """Whether its values lie in the present ranges."""
        names = trial.params.keys() & self._space
        return all(len(self._numbers_of(name, [trial])) > 1 for name in names)

    def _worked(self, trial: FrozenTrial) -> bool:
        if trial.state != TrialState.COMPLETE:
            return False
        outputs = [trial.constraints.get(name, math.nan) for name in self._limited]
        return bool(np.isfinite([*trial.values, *outputs]).all())

    def _returned(self, trial: FrozenTrial) -> Any:
        if not self._worked(trial):
            return math.nan
        values = np.multiply(self._signs, trial.values).squeeze()
        return (values, trial.constraints) if self._limited else values


def _constraints(trials: list[FrozenTrial]) -> list[str]:
    complete = (each for each in trials if each.state == TrialState.COMPLETE)
    return sorted({name for each in complete for name in each.constraints})


def _variable(own: Any, start: float) -> Real | Integer | Choice:
    if isinstance(own, CategoricalDistribution):
        return Choice(range(len(own.choices)), int(start), ordered=False)
    if isinstance(own, IntDistribution):
        return Integer(int(start), own.low, own.high, step=own.step, log=own.log)
    return Real(start, own.low, own.high, log=own.log, step=own.step)
