"""Maximising, masked terms, and the multipliers of active limits."""

import csv

import numpy as np
import pytest

import zosmooth as zo


def hill(x):
    return 7 - np.abs(x - [1, 2]).sum()


def test_maximising_is_minimising_the_negative_with_the_users_sign_throughout(tmp_path):
    files = {"log": tmp_path / "log.csv", "checkpoint": tmp_path / "run.npz"}
    low = zo.minimize(lambda x: -hill(x), [0, 0], seed=0, target=-6.999)
    high = zo.minimize(hill, [0, 0], seed=0, target=6.999, maximize=True, **files)
    assert (high.status, high.fun, high.x.tolist()) == (zo.Status.TARGET, -low.fun, low.x.tolist())
    for column in "fun", "probe_mean":
        assert high.history[column].tolist() == (-low.history[column]).tolist()
    with files["log"].open() as log:
        logged = [float(row["value"]) for row in csv.DictReader(log)]
    assert logged == high.evaluations.values.tolist() == (-low.evaluations.values).tolist()

    assert zo.minimize(hill, [0, 0], maximize=True, **files).fun == pytest.approx(7)
    with pytest.raises(ValueError, match="maximize = True, not False"):
        zo.minimize(hill, [0, 0], **files)
    for known in high, files["log"], ([[0, 0], [1, 2]], [4, 7]):
        assert zo.minimize(hill, [0, 0], maximize=True, known=known, budget=3).fun > 6.99


def test_maximising_under_noise_with_limits_and_without_end():
    def f(x, seed):
        return hill(x) + np.random.default_rng(seed).normal(0, 0.1), [x[0]]

    result = zo.minimize(zo.Stochastic(f), [0, 0], limits=[(None, 0.5)], maximize=True, seed=0)
    assert (result.fun, result.gain) == pytest.approx((6.5, 2.5), abs=0.1)
    assert "unbounded above: it passed 1e+100" in zo.minimize(sum, [0], maximize=True).message
    with pytest.raises(ValueError, match="only be minimised"):
        zo.minimize(pytest.fail, [0], maximize=True, loss="l1")


TIMES = np.arange(40.0)
MEASURED = np.where(np.isin(TIMES, [3, 17, 30]), np.nan, 2 * TIMES + np.cos(TIMES))


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_terms_are_left_out(vectorized):
    measured, good = np.ma.masked_invalid(MEASURED), np.isfinite(MEASURED)
    settings = {"loss": "squares", "uncertainty": True, "vectorized": vectorized, "seed": 0}
    result = zo.minimize(lambda x: x[..., :1] * TIMES + x[..., 1:] - measured, [1, 1], **settings)
    best, covariance = np.polyfit(TIMES[good], MEASURED[good], 1, cov=True)
    assert (result.x, result.terms.shape) == (pytest.approx(best), (37,))
    assert result.uncertainty.covariance == pytest.approx(covariance, rel=1e-4)


def test_a_call_that_masks_more_than_the_first_has_failed():
    result = zo.minimize(lambda x: np.ma.sqrt(x) + 1, [1, 1], loss="l1", budget=100, seed=0)
    assert (result.nfail > 0, result.x.min() >= 0, result.terms.shape) == (True, True, (2,))


def test_terms_that_are_never_numbers_are_named():
    result = zo.minimize(lambda x: x[0] * TIMES - MEASURED, [1], loss="squares", seed=0)
    assert "These terms were NaN in every call: 3, 17, 30." in result.message


@pytest.mark.parametrize("loss", [None, "squares", "l1", "linf", zo.CVaR(0.5), zo.Huber(0.5)])
def test_a_multiplier_is_what_moving_its_limit_changes(loss):
    def f(x):
        terms = np.array([x[0] - 3, 2 * (x[1] - 2), x[2] + 1, x[0] + x[1] - 6]) * [-1, -1, 1, -1]
        return terms if loss else terms @ terms, {"size": x @ x, "idle": x[0]}

    def solved(size):
        limits, bounds = {"size": (None, size), "idle": (None, 50)}, [(0, 9)] * 3
        return zo.minimize(f, [1, 1, 1], loss=loss, limits=limits, bounds=bounds, seed=0)

    slope = (solved(4.01).fun - solved(3.99).fun) / 0.02
    assert solved(4).multipliers == {"size": pytest.approx(slope, rel=0.01)}


def test_no_multiplier_is_given_at_a_kink_that_is_not_known():
    def f(x):
        return np.abs(x - [3, 1]) @ [1, 5], [x.sum()]

    found = zo.minimize(f, [0, 0], limits=[(None, 3)], seed=0).multipliers
    assert found in ({}, {"outputs[0]": pytest.approx(-1, rel=0.01)})
