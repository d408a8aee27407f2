"""The model-based search under noise, and exploring."""

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.models.gaussian.noise import pooled


def noisy(f, deviation, seed):
    rng = np.random.default_rng([seed, 1])
    return zo.Noisy(lambda x: f(x) + deviation * rng.standard_normal())


def test_a_noisy_quadratic_in_twelve_variables_and_a_hundred_calls():
    """COBYQA leaves a five-hundredth to a hundredth of the gap."""
    weights, best = np.linspace(1, 10, 12), np.random.default_rng(1).uniform(0.1, 0.9, 12)

    def f(x):
        return weights @ (x - best) ** 2

    x0, box = np.full(12, 0.5), [(0, 1)] * 12
    objectives = [noisy(f, 0.002 * f(x0), seed) for seed in range(3)]
    results = [zo.minimize(each, x0, bounds=box, budget=100, seed=0) for each in objectives]
    assert np.median([f(each.x) for each in results]) < 0.004 * f(x0)
    assert results[0].method.startswith("Gaussian-process search")


def test_another_label_is_found_though_it_is_worse_at_the_same_x():
    def f(p):
        return 1 + 4 * (p["x"] - 0.2) ** 2 if p["kind"] == "a" else 0.5 + 4 * (p["x"] - 0.8) ** 2

    x0 = {"x": zo.Real(0.3, 0, 1), "kind": zo.Choice(["a", "b"])}
    assert f(zo.minimize(noisy(f, 0.02, 0), x0, budget=600, seed=0).x) < 0.51


def test_noise_that_a_seed_shares_does_not_blind_the_models():
    def f(x, seed):
        return ((x - 0.3) ** 2).sum() + np.random.default_rng(seed).normal(0, 3)

    results = [
        zo.minimize(zo.Stochastic(f), np.ones(4), bounds=[(0, 1)] * 4, budget=100, seed=seed)
        for seed in range(3)
    ]
    assert np.median([np.abs(each.x - 0.3).max() for each in results]) < 0.1


def test_pooled_means_have_the_covariance_of_their_calls():
    rng, points = np.random.default_rng(0), np.array([0.0, 0, 0, 1, 1, 2])[:, None]
    seeds = np.array([0.0, 1, 2, 0, 1, 1])
    calls = rng.normal(size=(3, 20_000))[seeds.astype(int)]
    calls += 0.5 * rng.normal(size=calls.shape)
    _, means, noise = pooled(points, calls, seeds, np.arange(6))
    assert np.cov(means) == pytest.approx(noise.covariance(4) / 4, abs=0.05)


def test_exploring_leaves_a_local_minimum_and_lists_the_others():
    def f(x):
        return (np.abs(x + 3).sum() + 1) * (x[0] < 0) + (np.abs(x - 3).sum()) * (x[0] >= 0)

    options = {"bounds": [(-5, 5)] * 2, "budget": 2500, "seed": 0}
    result = zo.minimize(noisy(f, 0.05, 0), [-3.5, -2], explore=True, **options)
    assert result.x == pytest.approx([3, 3], abs=0.1)
    assert result.minima[0]["fun"] == result.fun
    assert [each["fun"] for each in result.minima] == pytest.approx([0, 1], abs=0.2)
