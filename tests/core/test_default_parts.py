"""The parts of the deterministic default, each against a closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from zosmooth.estimators.stencil import central_differences, coordinate_axes, mirrored
from zosmooth.models.bundle import Bundle, dilation
from zosmooth.models.cuts import Cuts
from zosmooth.models.differences import next_radius
from zosmooth.models.valley import Bend, fitted_bend


def points_of(round):
    return np.concatenate([piece.points() for piece in round.slices])


def bundle_of(cuts, value):
    dim = cuts.slopes.shape[1]
    return Bundle(
        x=np.zeros(dim),
        value=value,
        frame=np.eye(dim),
        cuts=cuts,
        proximal=1.0,
        bound_multipliers=np.zeros(2 * dim),
    )


def test_a_mirrored_stencil_goes_forward_and_then_back():
    round = mirrored(np.ones(3), coordinate_axes(3, np.copy), np.array([2, 0]), np.array([1, 4.0]))
    assert points_of(round).tolist() == [[1, 1, 2], [5, 1, 1], [1, 1, 0], [-3, 1, 1]]


@given(reached=arrays(float, (2, 3), elements=st.floats(0.1, 10)))
def test_central_differences_are_exact_on_a_parabola_however_uneven(reached):
    slopes, curvatures = np.array([2.0, -1, 0]), np.array([0.5, 0, -3])
    t = reached * [[1], [-1]]
    found = central_differences(slopes * t + curvatures * t**2, reached)
    np.testing.assert_allclose(found, [slopes, curvatures], atol=1e-12)


def test_a_probe_that_failed_or_was_blocked_leaves_a_one_sided_difference():
    rises, reached = np.array([[np.inf, 4, np.inf], [-3, 7, 1]]), np.array([[1, 2, 1], [1, 0, 0.0]])
    np.testing.assert_array_equal(central_differences(rises, reached), [[3, 2, 0], [0, 0, 0]])


def test_a_new_frame_leaves_every_cut_the_same_plane():
    rng = np.random.default_rng(0)
    cuts = Cuts.of(rng.normal(size=(5, 3)), rng.normal(size=5), rng.normal(size=(5, 3)))
    old, point = bundle_of(cuts, 0.0), rng.normal(size=3)

    def heights(bundle):
        step = np.linalg.solve(bundle.frame.T, point)
        return bundle.cuts.values + ((step - bundle.cuts.x) * bundle.cuts.slopes).sum(axis=1)

    for new in old.in_new_frame(2.5, dilation(cuts, 1.0)), old.confined(np.array([1, 0.01, 5])):
        assert not np.allclose(new.frame, old.frame)
        np.testing.assert_allclose(heights(new), heights(old))


def test_a_bend_is_recovered_from_the_cuts_of_a_parabolic_kink():
    """f = -u + 50 |v - 0.1 u^2| has its floor on v = 0.2 u^2 / 2."""
    u, side = np.array([-4.0, -3, -2, -1, -0.5, -0.2]), np.array([1, -1, 1, -1, 1, -1])
    slopes = np.column_stack([-1 - 10 * side * u, 50 * side])
    cuts = Cuts.of(np.column_stack([u, 0.1 * u**2]), -u, slopes)
    bend = fitted_bend(bundle_of(cuts, 0.0), np.array([1, 1e3]), noise=0.1)
    np.testing.assert_allclose(bend.bent(np.array([[2.0, 0]])), [[2, 0.4]], atol=0.01)
    assert cuts.errors(0.0).min() < -40
    assert np.abs(bend.straightened(cuts).errors(0.0)).max() < 0.5


def test_straightening_undoes_bending():
    bend, steps = Bend(np.array([0.6, 0.8]), np.array([-1.6, 1.2])), np.array([[1.0, 2], [-3, 1]])
    cuts = Cuts.of(bend.bent(steps), np.zeros(2), np.zeros((2, 2)))
    np.testing.assert_allclose(bend.straightened(cuts).x, steps)


def test_the_radius_settles_at_the_root_of_the_roughness():
    def settled(roughness, radius=0.01):
        for _ in range(5):
            radius = next_radius(radius, roughness, 1.0, (1e-6, 0.3))
        return radius

    assert (settled(0.0), settled(1.0), settled(np.nan)) == (1e-6, 0.3, 0.01)
    assert settled(1e-4) == pytest.approx(10 * settled(1e-6))
