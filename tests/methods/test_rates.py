"""The recurrences on exact gradients, against their stated rates and closed-form solutions."""

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.domains import Everywhere, Product
from zosmooth.domains.geometry import Euclidean, geometry_for
from zosmooth.methods import (
    ACSA,
    SAPD,
    SSTM,
    AdaACSA,
    Catalyst,
    Clipped,
    MirrorDescent,
    MirrorProx,
    OperatorExtrapolation,
    PrimalDual,
    UniXGrad,
    Varag,
)
from zosmooth.methods.base import Query
from zosmooth.methods.pricing import Constants

FREE = Euclidean(Everywhere())


def run(method, gradient, x0, steps, geometry=FREE):
    state = method.start(x0)
    for _ in range(steps):
        step, g = method.step(state, geometry), None
        try:
            while True:
                query = Query.of(step.send(g))
                g = gradient(query.point) - (0 if query.minus is None else gradient(query.minus))
        except StopIteration as end:
            state = end.value
    return state.x


# A quadratic with L = 1, R = 1 and every scale of curvature, on which no method beats 1 / N^2.
CURVATURES, BEST = np.geomspace(1e-6, 1, 25), np.full(25, 0.2)


def quadratic_error(method, steps, geometry=FREE, scale=1.0):
    x = run(method, lambda x: scale * CURVATURES * (x - BEST), np.zeros(25), steps, geometry)
    return CURVATURES @ (x - BEST) ** 2 / 2


@pytest.mark.parametrize("steps", [1, 10, 200])
@pytest.mark.parametrize(
    ("method", "bound"),
    [
        (ACSA(0.5), lambda n: 2 / (n * (n + 1))),
        (SSTM(1.0), lambda n: 2 / n**2),
        (MirrorDescent(1.0), lambda n: 0.5 / n),
    ],
)
def test_a_minimiser_keeps_to_its_bound(method, bound, steps):
    assert quadratic_error(method, steps) <= bound(steps)


@pytest.mark.parametrize("method", [UniXGrad(), AdaACSA(), Varag(4, lr=1 / 3, growth=1.0)])
def test_the_error_falls_as_the_square_of_the_steps(method):
    box = Euclidean(zo.Box(-1, 1))
    assert quadratic_error(method, 400, box) < quadratic_error(method, 40, box) / 50


@pytest.mark.parametrize("method", [UniXGrad(), AdaACSA()])
def test_an_adaptive_method_ignores_the_scale_of_f(method):
    box = Euclidean(zo.Box(-1, 1))
    errors = [quadratic_error(method, 30, box, 2.0**power) for power in (-60, 0, 40)]
    assert errors == pytest.approx([errors[1]] * 3)
    assert not run(method, np.zeros_like, np.zeros(3), 3, box).any()


@pytest.mark.parametrize(("name", "radius2"), [("euclidean", 2), ("entropy", 2 * np.log(35))])
@pytest.mark.parametrize(("kind", "factor"), [(MirrorProx, 3**0.5), (OperatorExtrapolation, 4)])
def test_a_saddle_method_keeps_to_its_bound_on_a_matrix_game(kind, factor, name, radius2):
    a = np.random.default_rng(0).uniform(-1, 1, (5, 7))
    lr = 1 / (factor * (np.abs(a).max() if name == "entropy" else np.linalg.norm(a, 2)))
    z0 = np.repeat([1 / 5, 1 / 7], [5, 7])
    geometry = geometry_for(name, Product((zo.Simplex(),) * 2, (5, 7)), z0)
    z = run(kind(lr), lambda z: np.concatenate([a @ z[5:], -z[:5] @ a]), z0, 500, geometry)
    assert 0 <= (z[:5] @ a).max() - (a @ z[5:]).min() <= radius2 / (2 * lr * 500)


COUPLING = np.array([[0.6, -0.5, 0.0], [0.3, 0.4, 0.0]])
PLAYERS = Euclidean(Product((Everywhere(),) * 2, (3, 2)))


def quadratic_saddle(mu_x, mu_y):
    """The own curvatures, the operator's matrix and the constants, for a solution of all ones."""
    own = np.array([1.0, 0.7, mu_x, mu_y, 1.0])
    matrix = np.diag(own)
    matrix[:3, 3:], matrix[3:, :3] = COUPLING.T, -COUPLING
    constants = Constants(
        eps=1e-9,
        smoothness=np.linalg.norm(matrix, 2),
        variance=0.0,
        radius=5**0.5,
        dim=5,
        saddle=True,
        mu_x=mu_x,
        mu_y=mu_y,
    )
    return own, matrix, constants


@pytest.mark.parametrize(("mu_x", "mu_y"), [(0.5, 0.5), (0.02, 0.5), (0.5, 0.02)])
@pytest.mark.parametrize("method", [SAPD(), Catalyst(MirrorProx()), PrimalDual(COUPLING)])
def test_a_strongly_convex_concave_problem_is_solved_in_the_planned_steps(method, mu_x, mu_y):
    own, matrix, constants = quadratic_saddle(mu_x, mu_y)
    recipe = method.planned(constants)
    seen = np.diag(own) if isinstance(method, PrimalDual) else matrix
    z = run(
        recipe.method, lambda z: seen @ z - matrix.sum(axis=1), np.zeros(5), recipe.steps, PLAYERS
    )
    assert np.repeat([mu_x, mu_y], [3, 2]) @ (z - 1) ** 2 <= constants.eps


def test_catalyst_beats_the_method_that_it_wraps_when_the_moduli_differ():
    _, matrix, constants = quadratic_saddle(1e-4, 0.5)
    recipe = Catalyst(MirrorProx()).planned(constants)
    plain = MirrorProx(1 / (3**0.5 * constants.smoothness), average=False)

    def distance(method, steps):
        z = run(method, lambda z: matrix @ (z - 1), np.zeros(5), steps, PLAYERS)
        return np.linalg.norm(z - 1)

    steps = 250 * recipe.method.steps
    assert distance(recipe.method, steps) < distance(plain, steps) / 3


@pytest.mark.parametrize(("slope", "moved"), [(1.0, 0.1), (1e6, 0.5)])
def test_clipping_shortens_only_the_steps_that_are_too_long(slope, moved):
    method = Clipped(MirrorDescent(0.1), length=0.5)
    x = run(method, lambda x: slope * np.array([0.6, 0.8]), np.zeros(2), 1)
    assert x == pytest.approx([-0.6 * moved, -0.8 * moved])
