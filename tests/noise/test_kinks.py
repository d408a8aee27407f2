"""The bias of smoothing is removed, and narrow valleys are followed through the noise."""

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.state import State
from zosmooth.strategies.noisy import extrapolation


def gap(f, dim, deviation, seeds=3):
    """In deviations of the noise: the geometric mean over the seeds. f's minimum is 0."""

    def left(seed):
        rng = np.random.default_rng([seed, 1])
        noisy = zo.Noisy(lambda X: f(X) + deviation * rng.standard_normal(len(X)))
        return f(zo.minimize(noisy, np.zeros(dim), seed=seed, vectorized=True).x) / deviation

    return np.exp(np.mean([np.log(left(seed)) for seed in range(seeds)]))


def lopsided(X):
    return np.maximum(10 * (1 - X), X - 1).sum(axis=-1)


def test_a_lopsided_minimum_is_found_far_inside_the_bias_of_the_radius(monkeypatch):
    both = gap(lopsided, 4, 0.1)
    monkeypatch.setattr(extrapolation, "HEAD_START", 2.0)
    monkeypatch.setattr(extrapolation, "ROUNDS", 10**6)
    assert both < min(0.7, gap(lopsided, 4, 0.1, seeds=1) / 3)


def test_a_smooth_minimum_is_not_spoilt_by_extrapolating():
    assert gap(lambda X: ((X - 1) ** 2).sum(axis=-1), 4, 0.04) < 0.02


def test_noise_as_large_as_the_gain_does_not_widen_the_radius():
    """Each term is least at 1, with a wall to its left. A wide radius would end far from that."""

    def left(seed):
        rng = np.random.default_rng([seed, 1])
        noisy = zo.Noisy(lambda X: (X + 1 / X).sum(axis=1) + 3 * rng.standard_normal(len(X)))
        x = zo.minimize(noisy, [6] * 6, bounds=[(0.01, 20)] * 6, seed=seed, vectorized=True).x
        return (x + 1 / x - 2).sum()

    assert np.median([left(seed) for seed in range(5)]) < 0.65


def test_an_ill_conditioned_vertex():
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    A = axes * np.geomspace(1, 0.01, 6)
    assert gap(lambda X: np.abs((X - 1) @ A).sum(axis=-1), 6, 1e-3) < 1


@pytest.mark.parametrize(("rise", "beyond"), [(1 / 4, 1 / 3), (1 / 16, 1 / 15)])
def test_the_answer_is_where_the_rise_would_be_zero(rise, beyond):
    """A kink's shift goes as the radius, and a smooth minimum's as its square. So do their
    rises."""
    wide, narrow = (State(x=np.array([shift])) for shift in (1.0, rise))
    known = {"begun": 0, "rises": np.array([1.0, rise]), "bias": 10.0, "variance": 1.0}
    state = extrapolation.Extrapolating(x=wide.x, wide=wide, narrow=narrow, **known)
    left = 1 - extrapolation.SHORT * state.trust
    assert extrapolation._answer(state) == pytest.approx(left * beyond * (1 - rise), abs=0.01)
