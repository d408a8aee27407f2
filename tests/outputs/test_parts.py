"""The parts of the SQP method, against independent truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from zosmooth.domains import Box
from zosmooth.domains.polytope import Polytope
from zosmooth.models.outputs.quadratics import Hessians
from zosmooth.steps.interior import Rows, minimum

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.sampled_from([0.0, 0.5]), st.sampled_from([1e-9, 1.0, 1e9]))
def test_the_subproblem_has_no_duality_gap(seed, softness, size):
    rng = np.random.default_rng(seed)
    dim, count = rng.integers(1, 6), rng.integers(1, 30)
    gradient, root = size * rng.standard_normal(dim), rng.standard_normal((dim, dim))
    hessian = size * root @ root.T * rng.integers(2)
    values, slopes = size * rng.standard_normal(count), size * rng.standard_normal((count, dim))
    v, u, _ = minimum(gradient, hessian, Rows.of(values, slopes, -1, 2, size * softness), dim)

    y = values + slopes @ v
    best = (y / (size * softness)).clip(-1, 2) if softness else np.where(y > 0, 2, -1)
    primal = gradient @ v + v @ hessian @ v / 2 + best @ y - size * softness * best @ best / 2
    # The Lagrangian at u is convex, so its tangent at v bounds it below on the ball.
    dual = u @ values - size * softness * u @ u / 2 - v @ hessian @ v / 2
    dual -= np.linalg.norm(gradient + hessian @ v + u @ slopes)
    assert v @ v <= 1.001
    assert -1 - 1e-9 <= u.min() <= u.max() <= 2 + 1e-9
    assert primal - dual <= 1e-4 * size


def test_secants_learn_a_convex_quadratic():
    rng = np.random.default_rng(0)
    root, moves = rng.standard_normal((2, 4, 4))
    hessian = root @ root.T + np.eye(4)
    learnt = Hessians.of(moves, (moves @ hessian)[:, None])
    assert learnt.combined(np.array([2.0])) == pytest.approx(2 * hessian, abs=1e-3)
    assert learnt.times(np.ones(4))[0] == pytest.approx(hessian.sum(axis=0), abs=1e-3)


@given(SEEDS)
def test_no_point_of_a_polytope_is_nearer_than_the_projection(seed):
    rng = np.random.default_rng(seed)
    matrix, x = rng.standard_normal((5, 3)), 10 * rng.standard_normal(3)
    nearest = Polytope(matrix, np.full(5, -np.inf), np.ones(5), Box(-2, 2)).project(x)
    furthest = optimize.linprog(nearest - x, A_ub=matrix, b_ub=np.ones(5), bounds=(-2, 2))
    assert (matrix @ nearest).max() <= 1 + 1e-12
    assert furthest.fun == pytest.approx((nearest - x) @ nearest, abs=1e-6)
