"""The default of `zo.minimax`, judged by exact duality gaps and known saddle points."""

import numpy as np
import pytest

import zosmooth as zo

RNG = np.random.default_rng(0)
COUPLING = RNG.normal(size=(4, 4)) / 2
A, B = RNG.normal(size=(2, 4))
ZERO = np.zeros(4)


def bilinear(X, Y, matrix=COUPLING):
    return np.einsum("ij,ij->i", X @ matrix, Y)


def quadratic(X, Y):
    return 0.05 * (X**2).sum(1) + bilinear(X, Y) - 0.5 * (Y**2).sum(1)


def kinked(X, Y):
    return np.abs(X).sum(1) + bilinear(X, Y) - np.abs(Y).sum(1)


def rotation(X, Y):
    return bilinear(X, Y, np.linalg.qr(COUPLING)[0])


def moved(f, x_unit=1.0, y_unit=1.0):
    """f with its saddle point at (A, B), in these units."""
    return lambda X, Y: f(X / x_unit - A, Y / y_unit - B)


def solve(f, x0=ZERO, y0=ZERO, **options):
    return zo.minimax(f, x0, y0, **{"vectorized": True, "seed": 0, "budget": 4000} | options)


def error(result, x_unit=1.0, y_unit=1.0):
    return np.abs([result.x / x_unit - A, result.y / y_unit - B]).max()


def test_matrix_game_on_simplices():
    matrix, uniform = np.random.default_rng(1).uniform(-1, 1, (20, 20)), np.full(20, 0.05)
    sets = {"x_domain": zo.Simplex(), "y_domain": zo.Simplex()}
    result = solve(lambda X, Y: bilinear(X, Y, matrix), uniform, uniform, budget=20_000, **sets)
    assert (result.x @ matrix).max() - (matrix @ result.y).min() < 0.01


@pytest.mark.parametrize("f", [quadratic, kinked, rotation])
def test_unconstrained_games_converge_and_say_so(f):
    result = solve(moved(f), budget=100_000)
    assert result.status == zo.Status.CONVERGED
    assert result.nfev < 30_000
    assert error(result) < 1e-6


@pytest.mark.parametrize(
    ("factor", "offset", "x_unit", "y_unit"),
    [(1e-18, 0, 1, 1), (1e12, 0, 1, 1), (1, 1e6, 1, 1), (1, 0, 1e6, 1e6), (1, 0, 1e3, 1e-6)],
)
def test_scales_do_not_matter(factor, offset, x_unit, y_unit):
    f = moved(quadratic, x_unit, y_unit)
    result = solve(lambda X, Y: factor * f(X, Y) + offset, budget=6000)
    assert error(result, x_unit, y_unit) < 1e-3


@pytest.mark.parametrize(
    ("domain", "support"),
    [
        (zo.Box(-1, 1), lambda v: np.abs(v).sum()),
        (zo.Ball(1), np.linalg.norm),
        (zo.L1Ball(1), lambda v: np.abs(v).max()),
        (lambda v: v.clip(-1, 1), lambda v: np.abs(v).sum()),
    ],
    ids=["box", "ball", "l1 ball", "own set"],
)
def test_no_call_leaves_the_sets(domain, support):
    project = getattr(domain, "project", domain)

    def f(X, Y):
        assert max(np.abs(project(Z) - Z).max() for Z in (X, Y)) < 1e-12
        return bilinear(X, Y) + X @ A - Y @ B

    result = solve(f, x_domain=domain, y_domain=domain)
    x, y = result.x, result.y
    assert x @ A + support(x @ COUPLING - B) + y @ B + support(COUPLING @ y + A) < 1e-3


def test_noise_is_noticed_and_averaged():
    rng, f = np.random.default_rng(0), moved(kinked)
    result = solve(lambda X, Y: f(X, Y) + 0.1 * rng.normal(size=len(X)), budget=8000)
    assert result.estimated
    assert result.status == zo.Status.BUDGET
    assert error(result) < 0.05


def test_stochastic_game():
    def f(X, Y, seed):
        shift = np.random.default_rng(seed).normal(size=4)
        return moved(kinked)(X, Y) + (X + Y) @ shift / 4 + 1000 * shift[0]

    assert error(solve(zo.Stochastic(f))) < 0.02


@pytest.mark.parametrize("game", [quadratic, kinked])
@pytest.mark.parametrize("where", ["at random", "in a region"])
def test_failed_calls(game, where):
    rng, f = np.random.default_rng(0), moved(game)

    def failing(X, Y):
        lost = rng.random(len(X)) < 0.05 if where == "at random" else X[:, 3] > A[3] + 0.2
        return np.where(lost, np.nan, f(X, Y))

    result = solve(failing)
    assert result.nfail
    assert error(result) < 1e-2


@pytest.mark.parametrize("budget", [1, 2, 7, 30])
def test_small_budgets(budget):
    result = solve(moved(quadratic), budget=budget)
    assert result.nfev <= budget
    assert result.status == zo.Status.BUDGET


@pytest.mark.parametrize(
    ("f", "status"),
    [
        (lambda x, y: 3.0, zo.Status.FLAT),
        (lambda x, y: x @ y, zo.Status.CONVERGED),
        (lambda x, y: x @ x - y @ y, zo.Status.CONVERGED),
        (lambda x, y: x.sum() - y @ y, zo.Status.UNBOUNDED),
        (lambda x, y: x @ x + y.sum(), zo.Status.DIVERGED),
        (lambda x, y: np.nan, zo.Status.FAILED),
    ],
)
def test_statuses(f, status):
    assert zo.minimax(f, [0, 0], [0, 0], seed=0, budget=20_000).status == status


def test_a_narrow_valley_is_not_called_converged():
    def f(X, Y):
        return np.abs(X[:, 0] - X[:, 1]) + 0.01 * np.abs(X.sum(1) - 10) - np.abs(Y[:, 0])

    result = solve(f, [1, 0], [1], budget=4000)
    assert not result.success or np.abs(result.x - 5).max() < 1e-4


def test_a_player_whose_first_gradient_is_only_rounding_still_moves():
    def f(x, y):
        return 1 + (x[0] - 1) ** 2 + (x[0] + 1e-14) * y[0]

    result = zo.minimax(f, 0, 0, seed=0)
    assert [*result.x, *result.y] == pytest.approx([0, 2], abs=1e-4)


def test_a_player_with_nothing_to_choose():
    result = solve(moved(quadratic), A, x_domain=zo.Box(A, A))
    assert error(result) < 1e-5
    result = zo.minimax(lambda x, y: x[0] * y[0] - y[0] ** 2, 1, 2, x_domain=zo.Simplex(), seed=0)
    assert result.y[0] == pytest.approx(0.5, abs=1e-4)


def test_many_variables_take_narrow_rounds():
    goal = np.random.default_rng(0).normal(size=100)
    result = solve(
        lambda X, Y: ((X - goal) ** 2).sum(1) + ((X - goal) * Y).sum(1) - (Y**2).sum(1),
        *np.zeros((2, 100)),
        budget=20_000,
    )
    assert np.diff(result.history["nfev"]).max() == 128
    assert np.abs([result.x - goal, result.y]).max() < 0.1


def test_width_changes_a_run_only_beyond_eight():
    plain, eight, wide = (solve(moved(kinked), budget=500, width=w) for w in (1, 8, 64))
    assert np.array_equal([plain.x, plain.y], [eight.x, eight.y])
    assert np.diff(wide.history["nfev"]).max() == 64


def test_each_player_can_be_given_scales():
    unit = np.array([1e-4, 1, 1, 1e4])
    assert error(solve(moved(quadratic, unit), scale=(unit, None)), unit) < 1e-3
    with pytest.raises(ValueError, match="pair"):
        solve(quadratic, scale=unit)


@pytest.mark.parametrize("cost", [np.abs, np.square])
def test_a_solution_close_to_the_boundary_is_found(cost):
    a, b = np.array([0.3, 0.8, 0.95, 0.02]), np.array([0.02, 0.08, 0.3, 0.6])

    def f(X, Y):
        return cost(X - a).sum(1) + bilinear(X - a, Y - b) / 2 - cost(Y - b).sum(1)

    result = solve(f, ZERO, np.full(4, 0.25), x_domain=zo.Box(0, 1), y_domain=zo.Simplex())
    assert np.abs([result.x - a, result.y - b]).max() < 1e-5


def test_a_huge_penalty_is_not_taken_for_convergence():
    def f(x, y):
        return (1e10 if x[0] > 0.5 else np.abs(x - [0.3, 0.8]).sum()) - abs(y[0] - 0.5)

    result = zo.minimax(f, [0, 0], [0], seed=0)
    assert not result.success or result.x == pytest.approx([0.3, 0.8], abs=1e-3)


def test_noise_does_not_push_the_answer_to_a_nearby_bound():
    rng, goal, box = np.random.default_rng(0), np.array([0.3, 0.8]), zo.Box(0, 1)

    def f(X, Y):
        return np.abs(X - goal).sum(1) - np.abs(Y - goal).sum(1) + 0.01 * rng.normal(size=len(X))

    result = solve(zo.Noisy(f), [0, 0], [0, 0], x_domain=box, y_domain=box)
    assert np.abs([result.x - goal, result.y - goal]).max() < 0.02
