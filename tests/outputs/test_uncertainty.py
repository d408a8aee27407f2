"""The errors of a fit, against NIST, SciPy, statsmodels and simulated coverage."""

import json
import re

import numpy as np
import pytest
from scipy import optimize, stats

import zosmooth as zo
from zosmooth.analysis import scatter
from zosmooth.outputs.losses import as_loss

TIMES = np.linspace(0, 5, 40)
MEASURED = 3 * np.exp(-0.7 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.05, 40)


def model(t, a, k, c):
    return a * np.exp(-k * t) + c


def residuals(x):
    return model(TIMES, *x) - MEASURED


def fit(f=residuals, x0=(1, 1, 1), **options):
    return zo.minimize(f, x0, **{"loss": "squares", "uncertainty": True, "seed": 0} | options)


@pytest.fixture(scope="module")
def truth():
    return optimize.curve_fit(model, TIMES, MEASURED)


def test_squares_agree_with_curve_fit_and_take_two_rounds(truth):
    result, plain = fit(), fit(uncertainty=False)
    errors = np.sqrt(truth[1].diagonal())
    assert result.uncertainty.covariance == pytest.approx(truth[1], rel=1e-3)
    assert result.uncertainty.correlation == pytest.approx(
        truth[1] / np.outer(errors, errors), 1e-3
    )
    widths = np.subtract(*result.uncertainty.interval(0.9)[::-1]) / 2
    assert widths == pytest.approx(stats.t.ppf(0.95, 37) * errors, rel=1e-3)
    assert (result.rounds, result.x.tolist()) == (plain.rounds + 2, plain.x.tolist())
    assert (result.uncertainty.warnings, result.uncertainty.undetermined) == ((), [])


def test_absolute_errors_ignore_the_scatter_and_say_if_it_disagrees():
    errors = np.full(len(TIMES), 0.01)
    true = optimize.curve_fit(model, TIMES, MEASURED, sigma=errors, absolute_sigma=True)[1]
    found = fit(lambda x: residuals(x) / 0.01, uncertainty="absolute").uncertainty
    assert found.covariance == pytest.approx(true, rel=1e-3)
    assert "Chi-squared is" in found.warnings[0]


@pytest.mark.parametrize("digits", [4, 6])
def test_a_simulator_that_prints_few_digits(digits, truth):
    def printed(x):
        return np.array([float(f"{y:.{digits}g}") for y in model(TIMES, *x)]) - MEASURED

    errors = np.sqrt(truth[1].diagonal())
    assert fit(printed).uncertainty.stderr == pytest.approx(errors, rel=0.02)


def test_a_noisy_simulator(truth):
    rng = np.random.default_rng(1)
    result = fit(zo.Noisy(lambda x: residuals(x) + rng.normal(0, 1e-3, 40)), budget=600)
    assert result.uncertainty.stderr == pytest.approx(np.sqrt(truth[1].diagonal()), rel=0.1)
    assert result.nfev <= 600


def test_nists_certified_deviations(data_dir):
    from benchmarks.problems import nist

    for name in nist.MODELS.keys() - {"Lanczos1"}:  # whose residuals are mere rounding
        file = data_dir / "nist" / f"{name}.dat"
        regression = nist.read(file)
        certified = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)", file.read_text(), re.MULTILINE))[:, 3]
        with np.errstate(all="ignore"):
            found = fit(regression.residuals, regression.certified, budget=400).uncertainty
        assert found.stderr == pytest.approx(certified, rel=1e-3), name


@pytest.mark.parametrize("level", [0.5, 0.8])
def test_quantiles_agree_with_statsmodels(level):
    regression = pytest.importorskip("statsmodels.regression.quantile_regression")
    rng = np.random.default_rng(0)
    A = np.c_[np.ones(1500), rng.normal(size=1500)]
    y = A @ [1, 2] + rng.normal(size=1500)
    theirs = regression.QuantReg(y, A).fit(level)
    result = fit(lambda x: y - A @ x, [0, 0], loss=zo.Quantile(level), budget=300)
    assert result.x == pytest.approx(theirs.params, abs=2e-3)
    assert result.uncertainty.stderr == pytest.approx(theirs.bse, rel=0.15)


def linear_fit(A, y, loss):
    dual = as_loss(loss).dual(len(y))
    if dual.softness:
        huber = {} if dual.high == np.inf else {"loss": "huber", "f_scale": dual.high}
        return optimize.least_squares(lambda x: y - A @ x, np.zeros(3), lambda x: -A, **huber).x
    solved = optimize.linprog(-y, A_eq=A.T, b_eq=np.zeros(3), bounds=(dual.low, dual.high))
    return -solved.eqlin.marginals


@pytest.mark.parametrize(
    ("loss", "law", "level", "uneven"),
    [
        ("squares", stats.norm(), 0.5, 0),
        (zo.Huber(1.5), stats.t(3), 0.5, 0),
        (zo.Huber(0.05), stats.norm(), 0.5, 0),
        ("l1", stats.norm(), 0.5, 0),
        ("l1", stats.t(2), 0.5, 0),
        ("l1", stats.norm(), 0.5, 1),
        (zo.Quantile(0.8), stats.norm(), 0.8, 0),
    ],
)
def test_intervals_of_95_percent_cover_the_truth(loss, law, level, uneven):
    rng, t, hits = np.random.default_rng(0), np.linspace(-1, 1, 60), []
    A = np.linalg.qr(np.vander(t, 3))[0]
    for _ in range(250):
        y = (law.rvs(60, random_state=rng) - law.ppf(level)) * np.exp(uneven * t)
        x = linear_fit(A, y, loss)
        covariance = scatter.covariance(A, y - A @ x, as_loss(loss), absolute=False)
        hits.append(np.abs(x) < stats.t.ppf(0.975, 57) * np.sqrt(covariance.diagonal()))
    chance = np.mean(hits, axis=1).std() / np.sqrt(len(hits))
    assert 0.9 - 2 * chance < np.mean(hits) < 0.98 + 2 * chance


@pytest.mark.parametrize("maximize", [False, True])
def test_a_likelihood_has_the_errors_of_fishers_information(maximize):
    sample = np.random.default_rng(0).normal(5, 2, 200)

    def f(p):
        return (2 * maximize - 1) * stats.norm.logpdf(sample, p["mean"], p["sd"]).sum()

    x0 = {"mean": 1.0, "sd": zo.Real(1, 0.01, 100, log=True)}
    result = fit(f, x0, loss=None, uncertainty="likelihood", maximize=maximize)
    error = sample.std() / 200**0.5
    assert result.uncertainty.stderr == pytest.approx({"mean": error, "sd": error / 2**0.5}, 1e-3)
    low, high = (ends["sd"] for ends in result.uncertainty.interval())
    assert low * high == pytest.approx(result.x["sd"] ** 2)
    assert result.uncertainty.warnings == ()


@pytest.mark.parametrize("digits", [6, 17])
def test_what_the_data_do_not_fix_is_named_and_the_rest_keep_their_errors(truth, digits):
    def f(p):
        values = model(TIMES, p["a"] * p["b"], p["k"], p["c"])
        return np.array([float(f"{y:.{digits}g}") for y in values]) - MEASURED

    result = fit(f, {"a": 1.0, "b": 2.0, "k": 1.0, "c": 1.0, "idle": 3.0})
    found, errors = result.uncertainty, np.sqrt(truth[1].diagonal())
    assert found.undetermined == ["a", "b", "idle"]
    expected = [np.inf, np.inf, *errors[1:], np.inf]
    assert [*found.stderr.values()] == pytest.approx(expected, rel=0.02)
    together = {"a": 1, "b": pytest.approx(-result.x["b"] / result.x["a"], rel=0.02)}
    assert sorted(found.combinations, key=len) == [{"idle": 1}, together]
    assert "The data do not fix a, b and idle." in " ".join(repr(result).split())


def test_variables_that_are_held_are_marked_and_the_others_are_conditional():
    def f(p):
        return model(TIMES, p["a"] + p["n"] + p["zero"], p["k"], p["c"] + p["n"]) - MEASURED

    x0 = {"a": 1.0, "k": 1.0, "c": zo.Real(0.7, 0.6, 1), "n": zo.Integer(0, 0, 1)}
    found = fit(f, x0 | {"zero": zo.Real(0, 0, 0)}, budget=400).uncertainty
    true = optimize.curve_fit(lambda t, a, k: model(t, a, k, 0.6), TIMES, MEASURED)[1]
    assert found.held == {"c": "at a bound", "n": "discrete", "zero": "fixed"}
    assert found.covariance[:2, :2] == pytest.approx(true, rel=1e-3)
    assert np.isnan(found.stderr["c"])


@pytest.mark.parametrize("way", ["limit", "linear", "equation"])
def test_errors_on_an_active_limit_are_within_it(way):
    true = optimize.curve_fit(lambda t, a, k: model(t, a, k, 3.3 - a), TIMES, MEASURED)[1]
    if way == "limit":
        result = fit(lambda x: (residuals(x), [x[0] + x[2]]), limits=[(None, 3.3)])
    else:
        low = 3.3 if way == "equation" else -np.inf
        result = fit(x0=[2.3, 1, 1], constraints=optimize.LinearConstraint([1, 0, 1], low, 3.3))
    assert result.uncertainty.stderr == pytest.approx(np.sqrt(true.diagonal())[[0, 1, 0]], 1e-2)
    assert way == "equation" or set(result.uncertainty.held) == {0, 2}


def test_warnings():
    assert "has not converged" in fit(x0=[10, 5, -3], budget=38).uncertainty.warnings[0]
    curved = fit(lambda x: np.exp(x) - [-1, 0.2, 1, 0.3], [0.0]).uncertainty
    assert "far from quadratic" in curved.warnings[0]
    assert "no more terms than" in fit(lambda x: x - 1, [0, 0]).uncertainty.warnings[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"loss": loss}, "mean nothing") for loss in ("linf", "max", "hinge", zo.CVaR(0.5))),
        ({"loss": None}, 'give uncertainty="likelihood"'),
        ({"uncertainty": "likelihood"}, "with a loss"),
        ({"uncertainty": "yes"}, "must be True"),
        ({"budget": 20}, "take 28 calls"),
    ],
)
def test_refusals_come_before_any_call(options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(pytest.fail, **options)


def test_they_can_be_added_to_a_finished_checkpoint_and_are_saved(tmp_path):
    calls, path = [], tmp_path / "run.npz"

    def f(x):
        calls.append(x)
        return residuals(x)

    first = fit(f, uncertainty=False, checkpoint=path)
    with pytest.raises(ValueError, match=f"needs a budget of {first.nfev + 28}"):
        fit(f, checkpoint=path, budget=first.nfev + 5)
    added, again = fit(f, checkpoint=path), fit(f, checkpoint=path, uncertainty=False)
    assert first.nfev < len(calls) == added.nfev == again.nfev <= first.nfev + 28
    assert (added.x.tolist(), added.message) == (first.x.tolist(), first.message)
    added.save(tmp_path / "result.npz")
    for loaded in again, *map(zo.Result.load, [path, tmp_path / "result.npz"]):
        assert loaded.uncertainty.stderr == pytest.approx(fit().uncertainty.stderr, rel=1e-4)
    np.savez(tmp_path / "plain.npz", **added)
    assert "stderr" in json.dumps(added, default=lambda each: each.tolist())


def test_an_interruption_among_those_calls_loses_none(tmp_path):
    whole, made = fit(), 0
    settings = {"loss": "squares", "uncertainty": True, "seed": 0, "checkpoint": tmp_path / "run"}
    while True:
        with zo.Optimizer([1, 1, 1], **settings) as optimizer:
            if optimizer.done:
                break
            points = optimizer.ask()[:7]
            made += len(points)
            optimizer.tell([residuals(x) for x in points], points)
    assert made == whole.nfev
    assert optimizer.result.uncertainty.stderr == pytest.approx(whole.uncertainty.stderr)
