"""Problems in physical units, with bounds that are signs or safety limits."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zosmooth as zo
from zosmooth.domains import Everywhere
from zosmooth.variables.sizes import own_sizes, units

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = range(3)


def calls_to(value, result):
    return result.history["nfev"][result.history["fun"] <= value][0]


@pytest.mark.parametrize("seed", SEEDS)
def test_signs_as_bounds_change_little(seed):
    t = np.linspace(0, 1, 20)

    def f(x):
        return ((x[1] * np.exp(-t * x[0] / 1e-14) - 2000 * np.exp(-3 * t)) ** 2).sum()

    free, signed = (
        zo.minimize(f, [2e-14, 1500], bounds=bounds, seed=seed)
        for bounds in (None, [(0, None)] * 2)
    )
    assert signed.success
    assert signed.x / [3e-14, 2000] == pytest.approx([1, 1], rel=1e-6)
    assert calls_to(1e-6, signed) <= 1.3 * calls_to(1e-6, free)


@pytest.mark.parametrize("seed", SEEDS)
def test_early_steps_are_small_beside_each_variable(seed):
    points = []

    def f(x):
        points.append(x)
        a, k = x
        return sum(
            (a * math.exp(-k * t) - 1000 * math.exp(-0.05 * t)) ** 2 for t in (0, 10, 50, 100)
        )

    assert zo.minimize(f, [900, 0.06], seed=seed).x == pytest.approx([1000, 0.05], rel=1e-6)
    assert np.abs(np.divide(points, [900, 0.06]) - 1).max() < 1


@pytest.mark.parametrize("seed", SEEDS)
def test_an_absurdly_loose_bound_costs_nothing(seed):
    def f(x):
        return (x[0] - 3) ** 2 + (x[1] - 0.5) ** 2

    loose, open_ = (
        zo.minimize(f, [1.5, 0.2], bounds=[(0, high), (0, 1)], seed=seed) for high in (1e12, None)
    )
    assert loose.success
    assert calls_to(1e-10, loose) == calls_to(1e-10, open_) < 150


@pytest.mark.parametrize("powers", [(-9, 0, 9), (12, 12, -3), (-20, -6, -14)])
@pytest.mark.parametrize("loss", [np.square, np.abs])
def test_rescaling_each_variable_changes_little(powers, loss):
    mixing = np.random.default_rng(0).standard_normal((5, 3))

    def cost(unit):
        def f(x):
            return loss(mixing @ (x / unit - [2, -1, 0.5])).sum()

        runs = [zo.minimize(f, [1, 1, 1] * unit, seed=seed) for seed in range(5)]
        return np.mean([calls_to(1e-8, result) for result in runs])

    assert cost(10.0 ** np.array(powers)) <= 1.3 * cost(np.ones(3))


def test_a_size_is_the_range_unless_that_is_far_wider_than_the_start():
    box = zo.Box([0, 0, -1e9, 0, 0], [10, np.inf, 1e9, 50, 1e6])
    assert own_sizes(np.array([2, 3e-14, -5, 0, 0]), box).tolist() == [10, 3e-14, 5, 50, 0]


@given(st.lists(st.floats(-1e60, 1e60), min_size=1, max_size=8))
def test_units_are_positive_and_no_start_is_large_in_them(start):
    x0 = np.array(start)
    found = units(x0, Everywhere())
    assert (found > 0).all()
    assert (np.abs(x0) / found <= np.sqrt(len(x0)) * (1 + 1e-12)).all()


@pytest.mark.parametrize(
    ("bounds", "x0"), [(([-5, -5], [5, 5]), [1, 2]), (([0, 0, 0], [1, 1, 1]), [0.5] * 3)]
)
def test_bounds_given_as_lower_and_upper_are_refused_with_the_remedy(bounds, x0):
    with pytest.raises(ValueError, match=r"all the lower bounds.*zo\.Box\(lower, upper\)"):
        zo.minimize(np.sum, x0, bounds=bounds)


def test_bounds_that_can_be_read_both_ways_get_a_warning_if_x0_fits_only_the_wrong_one():
    with pytest.warns() as caught:
        zo.minimize(np.sum, [1, 2], bounds=([-5, -4], [5, 6]), budget=10)
    assert "all the lower bounds" in str(caught[0].message)
    assert zo.minimize(np.sum, [1, 2], bounds=([0, 1], [2, 3]), seed=0).x.tolist() == [0, 2]


def test_a_start_beyond_the_limit_is_refused_unless_a_scale_brings_it_within():
    with pytest.raises(ValueError, match=r"limit on x is 1e\+50"):
        zo.minimize(abs, [1e60])
    result = zo.minimize(lambda x: abs(x[0] / 1e60 - 3), [1e60], scale=1e60, seed=0)
    assert result.x == pytest.approx([3e60])


@pytest.mark.parametrize("loss", ["squares", None])
@pytest.mark.parametrize(
    ("zero", "bounds"),
    [
        (0.1 + 0.2 - 0.3, (-2, 2)),
        (0.1 + 0.2 - 0.3, (0, 2)),
        (0.1 + 0.2 - 0.3, (None, None)),
        (np.cos(np.pi / 2), (-2, 2)),
        (1e-9, (-2, 2)),
    ],
)
def test_a_start_that_is_0_but_for_rounding_costs_what_0_does(zero, bounds, loss):
    def calls(start):
        f = (lambda x: x - 1) if loss else (lambda x: ((x - 1) ** 2).sum())
        options = {"loss": loss, "bounds": [bounds] * 2, "target": 1e-10}
        return sum(zo.minimize(f, [0.5, start], seed=seed, **options).nfev for seed in range(3))

    assert calls(zero) <= 1.3 * calls(0.0)
