"""One optimality identity for every projection and mirror step, and the insets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import LinearConstraint

import zosmooth as zo
from zosmooth.domains import Ball, Box, Everywhere, L1Ball, Product, Projection, Simplex
from zosmooth.domains.geometry import geometry_for, p_norm_constants

DIM = 5
CENTER = np.linspace(-1, 1, DIM)
LO, HI = np.array([-1, 0, 0.2, -3, -0.5]), np.array([1, 2, 0.9, -1, 0.5])

# Each set with the least value of <v, y> over its points y, in closed form.
SETS = {
    "box": (Box(LO, HI), lambda v: np.minimum(v * LO, v * HI).sum()),
    "ball": (Ball(2, CENTER), lambda v: v @ CENTER - 2 * np.linalg.norm(v)),
    "l1 ball": (L1Ball(2, CENTER), lambda v: v @ CENTER - 2 * np.abs(v).max()),
    "simplex": (Simplex(), np.min),
    "inset simplex": (Simplex(0.1), lambda v: 0.1 * v.sum() + 0.5 * v.min()),
    "own": (Projection(lambda x: x.clip(0, 1)), lambda v: np.minimum(v, 0).sum()),
    "product": (
        Product((Simplex(), Ball(1)), (3, 2)),
        lambda v: v[:3].min() - np.linalg.norm(v[3:]),
    ),
}
STEPS = [
    *((name, "euclidean") for name in SETS),
    *((name, "entropy") for name in ("simplex", "inset simplex")),
    *((name, p) for name in ("box", "l1 ball", "simplex", "inset simplex") for p in (1, 1.6)),
]
vectors = arrays(float, DIM, elements=st.integers(-300, 300).map(lambda n: n / 100))


def prox_gradient(choice, x, center):
    """The gradient of the function whose divergence the geometry claims to use."""
    if choice == "euclidean":
        return x
    if choice == "entropy":
        return np.log(x)
    a, omega = p_norm_constants(choice, DIM)
    u = x - center
    return omega * np.linalg.norm(u, a) ** (2 - a) * np.sign(u) * np.abs(u) ** (a - 1)


@pytest.mark.parametrize(("name", "choice"), STEPS)
@settings(max_examples=25)
@given(start=vectors, gradient=vectors)
def test_a_mirror_step_is_optimal(name, choice, start, gradient):
    """x is feasible, and no point of the set improves on it to first order."""
    domain, least = SETS[name]
    center = domain.project(np.full(DIM, 0.1))
    z = 0.9 * domain.project(start) + 0.1 * center
    x = geometry_for(choice, domain, center).mirror(z, gradient, 0.7)
    np.testing.assert_allclose(domain.project(x), x, atol=1e-12)
    pull = 0.7 * gradient + prox_gradient(choice, x, center) - prox_gradient(choice, z, center)
    # Near p = 1 the prox gradient is so steep at the centre that rounding x changes it.
    assert pull @ x - least(pull) <= (1e-3 if choice == 1 else 1e-7)


@pytest.mark.parametrize("p", [1, 1.6])
@given(z=vectors, gradient=vectors)
def test_a_free_p_norm_step_is_stationary(p, z, gradient):
    x = geometry_for(p, Everywhere(), np.zeros(DIM)).mirror(z, gradient, 0.7)
    np.testing.assert_allclose(
        prox_gradient(p, z, 0) - prox_gradient(p, x, 0), 0.7 * gradient, atol=1e-9
    )


@pytest.mark.parametrize("p", [1, 1.3, 2])
@given(x=vectors, y=vectors)
def test_the_p_norm_prox_is_strongly_convex(p, x, y):
    rise = (prox_gradient(p, x, 0) - prox_gradient(p, y, 0)) @ (x - y)
    assert rise >= np.linalg.norm(x - y, p) ** 2 - 1e-9


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("size", [1, 1e12])
def test_rows_are_projected_one_by_one_and_land_inside(name, size):
    domain, least = SETS[name]
    rows = size * np.random.default_rng(0).standard_normal((50, DIM))
    before = rows.copy()
    inside = domain.project(rows)
    np.testing.assert_array_equal(rows, before)
    np.testing.assert_allclose(inside, [domain.project(row) for row in rows], atol=1e-14)
    for v in before / size:
        assert (inside @ v >= least(v) - 1e-12).all()


@pytest.mark.parametrize("name", [name for name in SETS if name != "own"])
def test_the_inset_leaves_room_for_probes_and_is_as_near_as_stated(name):
    domain, rng, gamma = SETS[name][0], np.random.default_rng(0), 0.03
    points = domain.project(10 * rng.standard_normal((2000, DIM)))
    moved = domain.inset(gamma, DIM).project(points)
    directions = rng.standard_normal((2000, domain.freedom(DIM)))
    directions = domain.tangent(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    probes = moved + gamma * directions
    np.testing.assert_allclose(domain.project(probes), probes, atol=1e-12)
    for p in (1, 2):
        shift = np.linalg.norm(moved - points, p, axis=1).max()
        assert shift <= gamma * domain.inset_shift(DIM, p) + 1e-12


@pytest.mark.parametrize(
    ("choice", "domain", "reason"),
    [("entropy", Ball(), "Simplex"), (1, Ball(), "no exact step"), (3, Everywhere(), "p in")],
)
def test_a_geometry_refuses_a_set_that_it_cannot_honour(choice, domain, reason):
    with pytest.raises(ValueError, match=reason):
        geometry_for(choice, domain, np.zeros(DIM))


@pytest.mark.parametrize("name", SETS)
@given(vector=vectors)
def test_coordinates_undo_tangent(name, vector):
    domain = SETS[name][0]
    direction = vector[: domain.freedom(DIM)]
    np.testing.assert_allclose(domain.coordinates(domain.tangent(direction)), direction, atol=1e-12)


@pytest.mark.parametrize("name", ["box", "simplex", "inset simplex"])
@given(start=vectors)
def test_a_point_within_the_bounds_has_its_margins(name, start):
    domain, margins = SETS[name][0], np.linspace(0.01, 0.03, DIM)
    x, (low, high) = domain.within_bounds(margins).project(start), domain.bounds()
    assert (np.minimum(x - low, high - x) >= margins - 1e-12).all()


def test_redundant_equations_do_not_make_the_set_empty():
    """In a transport problem, the supplies and the demands have the same sum."""
    sums, totals = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], [3, 5, 4, 4]
    known = {"bounds": [(0, None)] * 4, "constraints": LinearConstraint(sums, totals, totals)}
    result = zo.minimize(lambda x: x @ [1, 4, 3, 2], [2, 1, 2, 3], seed=0, **known)
    assert result.x == pytest.approx([3, 0, 1, 4], abs=1e-6)
