"""What Optuna calls: a sampler that may be pickled, shared among threads, or given any study."""

import threading
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from zosmooth.optuna.follower import Follower, Parameters


class Sampler(BaseSampler):
    """Chooses trials as an asynchronous `Optimizer` would, from all the trials of the study.

    It takes floats, integers and categories, up to four objectives, and constraints. Trials that
    failed or were pruned mark places to avoid. The objective is taken to be deterministic.

    Args:
        seed: makes a study repeatable if its trials run one at a time.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._rng, self._random = np.random.default_rng(seed), RandomSampler(seed)
        self._lock = threading.Lock()
        self._follower: Follower | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_follower": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def reseed_rng(self) -> None:
        self._rng = np.random.default_rng()
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Parameters:
        """Every parameter that some complete trial has had, with its latest range."""
        trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        every = {name: own for each in trials for name, own in each.distributions.items()}
        return {name: every[name] for name in sorted(every) if not every[name].single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Parameters
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            own = self._follower
            if (
                own
                and own.follows(study, search_space, trials)
                and (found := own.ask(trial, trials))
            ):
                return found
            self._follower = own = Follower(study, search_space, trials, self._rng)
            return own.ask(trial, trials)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """For a new parameter: the middle of its range in the first trial, and else at random."""
        own: Any = param_distribution
        if trial.number or isinstance(own, CategoricalDistribution):
            return self._random.sample_independent(study, trial, param_name, own)
        middle = own.low**0.5 * own.high**0.5 if own.log else own.low / 2 + own.high / 2
        if own.step:
            middle = own.low + own.step * round((middle - own.low) / own.step)
        return own.to_external_repr(min(max(middle, own.low), own.high))
