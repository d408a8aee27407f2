"""Theorem 2.2: each estimator's mean and second moment."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from zosmooth.estimators import Probe, estimator_named
from zosmooth.estimators.directions import Frames, Sphere
from zosmooth.planning.constants import frame_variance, independent_variance, smoothness_factor

GAMMA = 0.5
RANDOM = [
    ("central", "independent"),
    ("central", "orthogonal"),
    ("forward", "independent"),
    ("forward", "orthogonal"),
    ("one-point", "independent"),
    ("one-point", "orthogonal"),
    ("l1-sphere", "independent"),
]
UNIT_LIPSCHITZ = {
    "linear": lambda X: X[:, 0],
    "kink": lambda X: np.abs(X[:, 0]),
    "cone": lambda X: np.linalg.norm(X, axis=1),
    "max": lambda X: X.max(axis=1),
}


def probed(f, x, name, directions, count, seed=0):
    found = Probe(estimator_named(name, directions), x, GAMMA, count, np.random.default_rng(seed))
    return found, f(np.concatenate([piece.points() for piece in found.round.slices]))


def estimate(*arguments, **keywords):
    found, values = probed(*arguments, **keywords)
    return found.gradient(values)


def smoothed_kink_slope(t, dim, name="central"):
    """The exact derivative of E|t + gamma u_1|, for u uniform in the estimator's ball."""
    if name == "l1-sphere":
        return 1 - (1 - t / GAMMA) ** dim
    return 2 * stats.beta.cdf((1 + t / GAMMA) / 2, (dim + 1) / 2, (dim + 1) / 2) - 1


@pytest.mark.parametrize("dim", [1, 2, 10, 50])
def test_the_smoothness_constant_is_attained_at_a_kink(dim):
    curvature = smoothed_kink_slope(1e-6, dim) / 1e-6
    assert curvature == pytest.approx(smoothness_factor(dim) / GAMMA, rel=1e-6)
    volume = integrate.quad(lambda t: (1 - t * t) ** ((dim - 1) / 2), -1, 1)[0]
    assert smoothness_factor(dim) == pytest.approx(2 / volume)
    assert math.sqrt(2 * dim / math.pi) < smoothness_factor(dim) <= math.sqrt(dim) + 1e-12


@pytest.mark.parametrize("dim", [2, 10])
@pytest.mark.parametrize(("name", "directions"), RANDOM)
def test_the_mean_is_the_smoothed_gradient(name, directions, dim):
    x = np.r_[0.1, np.zeros(dim - 1)]
    truth = np.r_[smoothed_kink_slope(0.1, dim, name), 0.5, np.zeros(dim - 2)]
    mean = estimate(lambda X: np.abs(X[:, 0]) + X[:, 1] / 2, x, name, directions, 200_000)
    np.testing.assert_allclose(mean, truth, atol=0.02)


@pytest.mark.parametrize("dim", [2, 10, 50])
@pytest.mark.parametrize("shape", UNIT_LIPSCHITZ)
@pytest.mark.parametrize("name", ["central", "forward", "one-point", "l1-sphere"])
def test_second_moment(name, shape, dim):
    found, values = probed(UNIT_LIPSCHITZ[shape], np.full(dim, 0.01), name, "independent", 20_000)
    length_squared = dim if name == "l1-sphere" else 1
    moment = dim**2 * length_squared * (found.slopes(values) ** 2).mean()
    bound = {
        "central": dim + 1 / 3,
        "forward": dim**2,
        "one-point": (dim * (UNIT_LIPSCHITZ[shape](np.full((1, dim), 0.01))[0] / GAMMA + 1)) ** 2,
        "l1-sphere": 12 * dim,
    }[name]
    assert 0 < moment <= 1.03 * bound


@pytest.mark.parametrize(("name", "level"), [("central", 0), ("forward", 0), ("one-point", 3)])
def test_second_moment_of_a_linear_function(name, level):
    """A constant in f is all that the one-point estimator pays extra for."""
    found, values = probed(lambda X: X[:, 0] + 3, np.zeros(10), name, "independent", 20_000)
    moment = 10**2 * (found.slopes(values) ** 2).mean()
    assert moment == pytest.approx(10 + (10 * level / GAMMA) ** 2, rel=0.03)


@pytest.mark.parametrize("shape", UNIT_LIPSCHITZ)
@pytest.mark.parametrize(
    ("directions", "p"), [("independent", 2), ("independent", 1), ("orthogonal", 2)]
)
def test_the_variance_that_the_plan_assumes(directions, p, shape):
    dim, x = 10, np.full(10, 0.05)
    means = [
        estimate(UNIT_LIPSCHITZ[shape], x, "central", directions, dim, seed) for seed in range(300)
    ]
    errors = np.linalg.norm(means - np.mean(means, axis=0), 2 if p == 2 else np.inf, axis=1)
    bound = frame_variance(dim) if directions == "orthogonal" else independent_variance(dim, p)
    assert (errors**2).mean() <= bound / dim


@pytest.mark.parametrize(
    ("name", "directions", "calls"),
    [
        ("central-coordinate", "independent", 12),
        ("forward-coordinate", "independent", 7),
        ("central", "orthogonal", 12),
        ("forward", "orthogonal", 7),
    ],
)
def test_a_whole_frame_recovers_a_linear_function(name, directions, calls):
    slope = np.arange(6.0)
    found, values = probed(lambda X: X @ slope + 3, np.ones(6), name, directions, 6)
    assert len(values) == calls
    np.testing.assert_allclose(found.gradient(values), slope, atol=1e-12)


def test_forward_coordinates_miss_a_kink():
    f = lambda X: np.abs(X).max(axis=1)  # noqa: E731
    assert not estimate(f, -np.ones(4), "forward-coordinate", "independent", 4).any()


@pytest.mark.parametrize("name", ["central", "forward", "central-coordinate"])
def test_slices_give_the_same_exact_answer(name, monkeypatch):
    monkeypatch.setattr("zosmooth.rounds.SLICE_NUMBERS", 40)
    slope = np.arange(5.0)
    found, values = probed(lambda X: X @ slope, np.zeros(5), name, "orthogonal", 20)
    assert len(found.round.slices) == 4
    np.testing.assert_allclose(found.gradient(values), slope, atol=1e-12)
    assert found.round.row(13) @ slope == pytest.approx(values[13])


@pytest.mark.parametrize("name", ["central", "forward"])
def test_failed_calls_are_left_out(name):
    found, values = probed(lambda X: X[:, 0], np.zeros(3), name, "independent", 20_000)
    values[::7] = values[-1] = np.nan
    np.testing.assert_allclose(found.gradient(values), [1, 0, 0], atol=0.05)
    assert found.gradient(values * np.nan) is None


@pytest.mark.parametrize("name", ["central", "forward"])
def test_each_pair_shares_a_seed_of_its_own(name):
    found = Probe(estimator_named(name), np.zeros(3), GAMMA, 5, np.random.default_rng(0), share=1)
    seeds = found.round.seeds
    assert (seeds[::2] == seeds[1::2]).all()
    assert len(set(seeds)) == 5


@pytest.mark.parametrize("law", [Frames(), Sphere()])
def test_directions_are_centred_isotropic_unit_vectors(law):
    rows = law.draw(np.random.default_rng(0), 40_000, 4)
    np.testing.assert_allclose(np.linalg.norm(rows, axis=1), 1)
    np.testing.assert_allclose(rows[::4].mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(4 * rows.T @ rows / len(rows), np.eye(4), atol=0.02)
