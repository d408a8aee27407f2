"""The sampler for Optuna, by Optuna's own tests for samplers and on whole studies."""

import pickle

import numpy as np
import pytest

optuna = pytest.importorskip("optuna")
theirs = pytest.importorskip("optuna.testing.pytest_samplers")

from zosmooth.optuna import Sampler  # noqa: E402

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestAsAnySampler(
    theirs.BasicSamplerTestCase,
    theirs.RelativeSamplerTestCase,
    theirs.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: Sampler(seed=0)


def mixed(trial):
    rate = trial.suggest_float("rate", 1e-5, 1, log=True)
    depth, share = trial.suggest_int("depth", 1, 12), trial.suggest_float("share", 0, 1, step=0.05)
    kind = trial.suggest_categorical("kind", ["a", None, 3])
    return (np.log10(rate) + 1) ** 2 + abs(depth - 9) / 4 + (share - 0.2) ** 2 + (kind is not None)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


def study_of(objective, trials, jobs=1, **options):
    study = optuna.create_study(sampler=Sampler(seed=0), **options)
    study.optimize(objective, trials, n_jobs=jobs, catch=ArithmeticError)
    return study


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_every_kind_of_parameter_in_either_direction(sign, direction):
    study = study_of(lambda trial: sign * mixed(trial), 70, direction=direction)
    assert sign * study.best_value < 0.02
    assert len({str(each.params) for each in study.trials}) == 70


def test_a_seed_repeats_a_study():
    first, second = (study_of(bowl, 15).trials for _ in range(2))
    assert [each.params for each in first] == [each.params for each in second]


def test_constraints():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("sum", 1 - trial.params["x"] - trial.params["y"])
        return value

    assert study_of(objective, 40).best_value == pytest.approx(2, abs=0.01)


def test_several_objectives():
    def objective(trial):
        return bowl(trial), -((trial.params["x"] - 3) ** 2) - (trial.params["y"] + 2) ** 2

    front = study_of(objective, 70, directions=["minimize", "maximize"]).best_trials
    assert len(front) > 20
    assert np.median([np.sqrt(np.abs(each.values)).sum() for each in front]) < 2.05


def test_failed_and_pruned_trials():
    def objective(trial):
        value = bowl(trial)
        if trial.params["x"] < 0.5:
            raise ArithmeticError
        if trial.params["y"] > 0:
            raise optuna.TrialPruned
        return value

    assert study_of(objective, 50).best_value < 0.01


def test_enqueued_trials_teach_it():
    def wells(trial):
        x, y = trial.suggest_float("x", -50, 50), trial.suggest_float("y", -50, 50)
        return min(1 + x**2 + y**2, (x - 40) ** 2 + (y - 40) ** 2)

    study = study_of(wells, 10)
    study.enqueue_trial({"x": 40.5, "y": 39.5})
    study.enqueue_trial({"x": 41})
    study.optimize(wells, 40)
    assert study.best_value < 0.05


def test_threads():
    assert study_of(bowl, 60, jobs=4).best_value < 0.01


def test_a_stored_study_goes_on_with_a_new_or_a_pickled_sampler(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = study_of(bowl, 8, storage=storage, study_name="own")
    for sampler in pickle.loads(pickle.dumps(study.sampler)), Sampler(seed=0):
        study = optuna.load_study(study_name="own", storage=storage, sampler=sampler)
        study.optimize(bowl, 10)
    assert study.best_value < 0.01
    assert len({str(each.params) for each in study.trials}) == 28


def test_parameters_that_only_some_trials_have():
    def objective(trial):
        if trial.suggest_categorical("model", ["plain", "bowl"]) == "bowl":
            return bowl(trial)
        return 8 + trial.suggest_float("z", 0, 1)

    study = optuna.create_study(sampler=Sampler(seed=0))
    study.enqueue_trial({"model": "plain"})
    study.enqueue_trial({"model": "bowl", "x": 0, "y": 0})
    study.optimize(objective, 50)
    assert study.best_value < 0.05


def test_a_space_that_is_used_up():
    study = study_of(lambda trial: abs(trial.suggest_int("n", 0, 3) - 1), 12)
    assert study.best_params == {"n": 1}
