"""What a user may rely on under noise: sizes, the incumbent, estimates, and the ways to stop."""

import numpy as np
import pytest

import zosmooth as zo


def noisy(f, deviation, seed=0, seen=None):
    rng = np.random.default_rng([seed, 1])

    def sample(X):
        if seen is not None:
            seen.extend(X)
        return f(X) + deviation * rng.standard_normal(len(X))

    return zo.Noisy(sample)


def solve(objective, x0, budget, seed=0, **options):
    return zo.minimize(objective, x0, budget=budget, seed=seed, vectorized=True, **options)


def l1(X):
    return np.abs(X - 1).sum(axis=-1)


def shifted(X, seed):
    """Its minimum is at 1, and the seeds disagree on that."""
    return ((X - np.random.default_rng(seed).normal(1, 0.3, X.shape[-1])) ** 2).sum(axis=-1)


def test_a_periodic_function_is_minimised_near_its_start():
    def f(X):
        return np.cos(X[..., :3]).prod(axis=-1) + np.sin(X[..., 3]) / 2

    answers = np.array(
        [solve(noisy(f, 0.03, seed), [0.1, 0.2, 0.1, 0.3], 1000, seed).x for seed in range(20)]
    )
    assert ((f(answers) < -1.4) & (np.abs(answers).max(axis=1) < 2 * np.pi)).sum() >= 19


@pytest.mark.parametrize("scale", [None, 1])
def test_a_narrow_well_far_from_the_origin_is_not_lost(scale):
    def f(X):
        return -1 / (1 + (X[..., 0] - 5000) ** 2)

    seen = []
    assert f(solve(noisy(f, 0.01, seen=seen), [4999.5], 2000, scale=scale).x) < -0.995
    assert not scale or np.abs(np.array(seen[:10]) - 4999.5).max() < 1


def test_variables_in_different_units_both_move():
    def f(X):
        return (X[..., 0] / 0.01 - 3) ** 2 + (X[..., 1] / 1000 - 5) ** 2

    assert solve(noisy(f, 0.01), [0.01, 1000], 2000).x == pytest.approx([0.03, 5000], rel=0.01)


@pytest.mark.parametrize("high", [1e6, None])
def test_a_loose_bound_is_no_size(high):
    bounds = [(0, high)] + [(None, None)] * 4
    assert l1(solve(noisy(l1, 0.01), np.zeros(5), 5000, bounds=bounds).x) < 0.01


def test_a_cost_that_few_seeds_show_moves_the_minimum():
    """The mean is l1 + 2 |x0 - 5|, whose minimum is 4."""

    def f(X, seed):
        return l1(X) + 100 * np.abs(X[:, 0] - 5) * (np.random.default_rng(seed).random() < 0.02)

    result = solve(zo.Stochastic(f), np.zeros(3), 10_000)
    assert result.x == pytest.approx([5, 1, 1], abs=0.02)
    assert result.fun == pytest.approx(4, abs=0.05)


def test_a_curved_valley():
    """CMA-ES leaves a median of 0.33 here."""

    def f(X):
        return 100 * (X[..., 1] - X[..., 0] ** 2) ** 2 + (1 - X[..., 0]) ** 2

    values = [f(solve(noisy(f, 0.1, seed), [-1.2, 1], 2000, seed).x) for seed in range(5)]
    assert np.median(values) < 0.1


def test_noise_that_grows_with_x_beside_a_steep_bound():
    """The mean is the sum of x + 1 / x. No probe may lie on the bound, or absurdly far."""
    rng, seen = np.random.default_rng(0), []

    def f(X):
        seen.extend(X)
        return (X * rng.exponential(size=X.shape) + 1 / X).sum(axis=1)

    x = solve(zo.Noisy(f), np.full(6, 10.0), 5000, bounds=[(0.01, None)] * 6).x
    assert (x + 1 / x).sum() < 12 + 0.05 * (60.6 - 12)
    assert 0.01 < np.min(seen) <= np.max(seen) < 1000


@pytest.mark.parametrize("kind", ["shared outcomes", "fresh outcomes", "counts"])
def test_whole_numbers_that_are_piecewise_constant_for_each_seed(kind):
    def chance(X):
        return 0.9 - 0.8 * np.exp(-((X - [2, 1, 3]) ** 2).sum(axis=-1) / 4)

    rng = np.random.default_rng(0)
    objective = {
        "shared outcomes": zo.Stochastic(
            lambda X, seed: 1.0 * (np.random.default_rng(seed).random() < chance(X))
        ),
        "fresh outcomes": zo.Noisy(lambda X: 1.0 * (rng.random(len(X)) < chance(X))),
        "counts": zo.Noisy(lambda X: rng.poisson(10 * chance(X))),
    }[kind]
    assert chance(solve(objective, [1, 2, 2], 3000).x) < 0.13


def test_a_start_at_the_minimum_is_kept_within_the_noise_and_the_message_says_so():
    results = [solve(noisy(l1, 0.3, seed), np.ones(4), 1000, seed) for seed in range(10)]
    assert all(l1(each.x) < 2 * each.stderr + 0.1 for each in results)
    assert all(
        "Nothing was gained" in each.message or "No gain" in each.message for each in results
    )


def test_the_gain_and_its_error_are_calibrated():
    results = [solve(noisy(l1, 0.3, seed), np.zeros(2), 700, seed) for seed in range(40)]
    scores = [(each.gain - (2 - l1(each.x))) / each.gain_stderr for each in results]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.4


def test_a_callback_sees_a_running_estimate():
    seen = []
    solve(noisy(l1, 0.1), np.zeros(3), 2000, callback=seen.append)
    assert all(each.estimated and np.isfinite(each.fun) for each in seen)
    assert np.median([abs(each.fun - l1(each.x)) for each in seen]) < 0.05


def test_the_progress_bar_shows_it(capsys):
    solve(noisy(l1, 0.1), np.zeros(3), 300, progress=True)
    assert "estimate" in capsys.readouterr().err


def test_a_run_stopped_by_its_callback_resumes_bit_for_bit(tmp_path):
    f, path = zo.Stochastic(shifted), tmp_path / "run.npz"
    stopped = solve(f, np.zeros(3), 1000, checkpoint=path, callback=lambda r: r.nit == 9)
    resumed, whole = solve(f, np.zeros(3), 1000, checkpoint=path), solve(f, np.zeros(3), 1000)
    assert stopped.status == zo.Status.CALLBACK
    assert (resumed.x.tolist(), resumed.fun) == (whole.x.tolist(), whole.fun)


def test_a_target_is_for_the_mean():
    result = solve(noisy(l1, 0.3), np.zeros(3), 20_000, target=0.5)
    assert (result.status, result.nfev < 1000) == (zo.Status.TARGET, True)
    assert l1(result.x) <= 0.5
    assert solve(noisy(l1, 0.3), np.zeros(3), 2000, target=-0.05).status == zo.Status.BUDGET


def test_tol_ends_a_run_once_it_is_met():
    def f(X):
        return 5 + ((X - 1) ** 2).sum(axis=-1)

    result = solve(noisy(f, 0.05), np.zeros(3), 50_000, tol=0.01)
    assert (result.status, result.nfev < 5000) == (zo.Status.CONVERGED, True)
    assert f(result.x) - 5 < 0.01 * 3


def either(shared, f):
    rng = np.random.default_rng(5)
    return zo.Stochastic(f) if shared else zo.Noisy(lambda x: f(x, rng.integers(2**31)))


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("loss", ["squares", "l1", "linf"])
def test_a_loss_is_of_the_mean_terms(loss, shared):
    """The mean of each call's loss would be least at an x a sixth smaller, where the noise is
    less."""

    def terms(x, seed):
        return x - [2, 3] + 0.5 * x * np.random.default_rng(seed).standard_normal(2)

    f = either(shared, terms)
    results = [zo.minimize(f, [1, 1], loss=loss, budget=1500, seed=seed) for seed in range(7)]
    assert np.median([each.x for each in results], axis=0) == pytest.approx([2, 3], rel=0.1)
    assert results[0].terms.shape == (2,)


@pytest.mark.parametrize("shared", [True, False])
def test_a_limit_is_on_the_mean_output(shared):
    def f(x, seed):
        errors = np.random.default_rng(seed).normal(0, 0.1, 2)
        return x.sum() + errors[0], {"size": x @ x + errors[1]}

    limits = {"size": (None, 3)}
    result = zo.minimize(either(shared, f), [2, 1, 2], limits=limits, budget=3000, seed=0)
    assert result.x.sum() == pytest.approx(-3, abs=0.05)
    assert (result.x @ result.x, result.broken) == (pytest.approx(3, abs=0.06), {})


def test_a_limit_that_no_mean_meets_is_reported():
    def f(x, seed):
        return x @ x, [1 + x @ x + np.random.default_rng(seed).normal(0, 0.1)]

    result = zo.minimize(either(False, f), [1, 1], limits=[(None, 0)], budget=1000, seed=0)
    assert result.status == zo.Status.INFEASIBLE
    assert result.maxcv == pytest.approx(1, abs=0.15)
