"""Runs of a few dozen calls, and how any run spends its last ones."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import zosmooth as zo

SEEDS = range(3)


class Watched:
    def __init__(self, f):
        self.f, self.points = f, []

    def __call__(self, x):
        self.points.append(x)
        return self.f(x)


def bowl(dim, spread=10):
    axes = np.linalg.qr(np.random.default_rng(dim).standard_normal((dim, dim)))[0]
    root, best = axes * np.geomspace(1, spread**0.5, dim), np.linspace(-1, 1, dim)
    return lambda x: float(np.sum(((x - best) @ root) ** 2))


def ball(x):
    return x.sum(), [x @ x]


def in_a_ball(dim, budget, seed=0):
    """The minimum is -sqrt(dim)."""
    start, box = np.arange(dim) / (5 * dim * max(dim / 10, 1)), [(-2, 2)] * dim
    return zo.minimize(ball, start, bounds=box, limits=[(None, 1)], budget=budget, seed=seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_smooth_bowl_is_nearly_solved_in_ten_gradients_worth_of_calls(seed):
    f, x0 = bowl(5), np.full(5, 2.0)
    result = zo.minimize(f, x0, bounds=[(-3, 3)] * 5, budget=60, seed=seed)
    assert result.fun < 2e-3 * f(x0)
    assert result.nfev == 60
    assert result.rounds < 25


@pytest.mark.parametrize("width", [None, 1])
@pytest.mark.parametrize(("start", "power"), [(300, 1), (300, 2), (1e5, 2)])
def test_a_start_that_is_far_nearer_to_the_minimum_than_a_probe_is_improved(start, power, width):
    def f(x):
        return np.sum(np.abs(x - start - [1, -0.5, 2]) ** power)

    x0 = np.full(3, start)
    ends = [zo.minimize(f, x0, budget=60, width=width, seed=seed).fun for seed in SEEDS]
    assert np.median(ends) < 0.05**power * f(x0)


@pytest.mark.parametrize("budget", [50, 80])
def test_the_answer_lies_inside_a_curved_limit(budget):
    result = in_a_ball(10, budget)
    assert result.maxcv == 0
    assert result.fun < -3.1


@pytest.mark.parametrize("budget", [120, 175, 230])
def test_sqp_spends_its_last_calls_on_getting_back_inside(budget):
    """It nears a curved limit from the outside. With 50 variables the search does not open."""
    start, box = np.linspace(0.05, 0.1, 50), [(-1, 1)] * 50
    result = zo.minimize(ball, start, bounds=box, limits=[(None, 1)], budget=budget, seed=0)
    assert result.maxcv == 0
    assert result.fun < -0.9 * np.sqrt(50)


def test_a_near_miss_is_named():
    def f(x):
        return x[0], [1e-9 if x[0] < 1 else -x[0]]

    result = zo.minimize(f, [2.0], bounds=[(-5, 3)], limits=[(None, 0)], budget=12, seed=0)
    assert result.fun >= 1
    assert "only just broke the limits: outputs[0] by 1e-09" in result.message


@pytest.mark.parametrize(("dim", "budget"), [(18, 20), (18, 40), (18, 60), (60, 30), (60, 100)])
def test_the_budget_is_used(dim, budget):
    result = in_a_ball(dim, budget)
    assert result.nfev == budget
    assert result.maxcv == 0
    assert result.fun < result.evaluations.values[0] - 0.5


def test_every_variable_is_tried_early():
    def f(p):
        return 100 * (p["a"] - 5) ** 2 + sum(abs(p[name] - 37) for name in "lmn")

    x0 = {"a": zo.Real(1, 0, 10)} | dict.fromkeys("lmn", zo.Integer(10, 1, 100))
    result = zo.minimize(watched := Watched(f), x0, budget=60, seed=0)
    assert all(len({p[name] for p in watched.points[:6]}) > 1 for name in x0)
    assert abs(result.x["a"] - 5) < 0.3
    assert result.fun < 30


@pytest.mark.parametrize("seed", SEEDS)
def test_known_calls_teach_the_model(seed):
    f, points = bowl(6), np.random.default_rng(seed).uniform(-2, 2, (80, 6))
    values, common = np.array([f(x) for x in points]), {"bounds": [(-2, 2)] * 6, "seed": seed}
    taught = zo.minimize(f, points[0], known=(points, values), budget=30, **common)
    alone = zo.minimize(f, points[values.argmin()], budget=30, **common)
    assert taught.fun < 1e-3 * values.min()
    assert taught.fun < alone.fun / 10


def test_a_result_with_limits_teaches_the_model_too():
    common = {"bounds": [(-2, 2)] * 8, "limits": [(None, 1)], "seed": 0}
    first = zo.minimize(ball, np.full(8, 0.1), budget=25, **common)
    taught = zo.minimize(ball, first.x, known=first, budget=12, **common)
    alone = zo.minimize(ball, first.x, budget=12, **common)
    assert taught.fun + 8**0.5 < (alone.fun + 8**0.5) / 2


@pytest.mark.parametrize("budget", [60, 700])
@pytest.mark.parametrize("other", [zo.Integer(3, 1, 20), zo.Real(1, 0.1, 100, log=True)])
@pytest.mark.parametrize("low", [-np.inf, 1])
def test_fractions_keep_their_sum_beside_another_kind_of_variable(other, low, budget):
    def f(p):
        return (p["a"] - 0.8) ** 2 + (p["b"] - 0.6) ** 2 + np.log(p["n"] / 7) ** 2

    x0 = {"a": zo.Real(0.5, 0, 1), "b": zo.Real(0.5, 0, 1), "n": other}
    total = LinearConstraint([1, 1, 0], low, 1)
    result = zo.minimize(watched := Watched(f), x0, constraints=total, budget=budget, seed=0)
    sums = np.array([p["a"] + p["b"] for p in watched.points])
    assert ((low - 1e-12 <= sums) & (sums <= 1 + 1e-12)).all()
    assert result.fun == pytest.approx(0.08, abs=1e-3)
    assert result.status != zo.Status.INFEASIBLE


@pytest.mark.parametrize("noise", [0, 0.1])
def test_integers_keep_their_sum(noise):
    best, rng = np.array([3, 20, 7, 14, 1, 15]), np.random.default_rng(0)
    watched = Watched(lambda x: np.abs(x - best).sum() + noise * rng.standard_normal())
    total = LinearConstraint(np.ones(6), 60, 60)
    options = {"integrality": True, "bounds": [(0, 40)] * 6, "budget": 400, "seed": 0}
    result = zo.minimize(watched, np.full(6, 9), constraints=total, **options)
    assert {x.sum() for x in watched.points} == {60}
    assert np.abs(result.x - best).sum() <= (20 if noise else 0)


def test_a_linear_constraint_on_logarithmic_variables_holds_at_every_call():
    watched = Watched(lambda p: 1 / p["a"] + 4 / p["b"])
    x0 = dict.fromkeys("ab", zo.Real(0.1, 1e-3, 10, log=True))
    result = zo.minimize(watched, x0, constraints=LinearConstraint([1, 1], ub=3), seed=0)
    assert max(p["a"] + p["b"] for p in watched.points) <= 3 + 1e-12
    assert result.fun == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("budget", [60, None])
@pytest.mark.parametrize("start", [1.0, 2.5])
def test_f_is_never_called_where_a_kept_formula_forbids_it(start, budget):
    watched = Watched(lambda x: np.sum((x - 2) ** 2))
    kept = NonlinearConstraint(np.prod, -np.inf, 4, keep_feasible=True)
    options = {"bounds": [(0.1, 3)] * 3, "budget": budget, "seed": 0}
    result = zo.minimize(watched, np.full(3, start), constraints=kept, **options)
    assert max(map(np.prod, watched.points)) <= 4
    assert result.fun == pytest.approx(3 * (2 - 4 ** (1 / 3)) ** 2, rel=1e-3)


def test_constraints_that_no_call_could_keep_are_refused_before_any():
    watched, whole = Watched(np.sum), {"integrality": True, "bounds": [(0, 9)] * 2}
    with pytest.raises(ValueError, match="no point was found near x0"):
        zo.minimize(watched, [1, 1], constraints=LinearConstraint([2, 2], 5, 5), **whole)
    circle = NonlinearConstraint(np.linalg.norm, 1, 1, keep_feasible=True)
    with pytest.raises(ValueError, match="nonlinear equation"):
        zo.minimize(watched, [1.0, 0.0], constraints=circle)
    assert not watched.points


def test_the_outputs_of_a_call_with_no_value_show_where_the_limit_lies():
    def gap(seed, tells):
        def f(x):
            return (x.sum(), [x @ x]) if x @ x <= 1 else (np.nan, [x @ x if tells else np.nan])

        options = {"bounds": [(-2, 2)] * 4, "limits": [(None, 1)], "budget": 50, "seed": seed}
        return zo.minimize(f, np.zeros(4), **options).fun + 2

    told, untold = (np.median([gap(seed, tells) for seed in SEEDS]) for tells in (True, False))
    assert told < min(untold / 5, 0.01)


def test_a_logarithmic_integer_is_searched_by_ratios():
    def f(p):
        assert type(p["n"]) is int
        return np.log(p["n"] / 3) ** 2 + np.log(p["m"] / 2000) ** 2

    x0 = dict.fromkeys("nm", zo.Integer(80, 1, 100_000, log=True))
    result = zo.minimize(f, x0, budget=25, seed=0)
    assert result.x["n"] == 3
    assert result.x["m"] == pytest.approx(2000, rel=0.1)
    with pytest.raises(ValueError, match="must be positive"):
        zo.Integer(0, 0, 9, log=True)


def test_labels_are_searched_with_the_reals():
    centres = {"tin": (0.2, 1.0), "zinc": (0.8, 0.0), "lead": (0.5, 2.0)}

    def f(p):
        centre, level = centres[p["metal"]]
        return level + 4 * (p["x"] - centre) ** 2

    x0 = {"metal": zo.Choice(list(centres)), "x": zo.Real(0.2, 0, 1)}
    results = [zo.minimize(f, x0, budget=60, seed=seed) for seed in SEEDS]
    assert np.median([result.fun for result in results]) < 1e-3


@pytest.mark.parametrize("width", [1, 2, 5, 12])
def test_a_width_that_the_user_gives_is_obeyed(width):
    f, sizes = bowl(6), []
    optimizer = zo.Optimizer(np.full(6, 2.0), bounds=[(-3, 3)] * 6, budget=50, width=width, seed=0)
    while not optimizer.done:
        sizes.append(len(points := optimizer.ask()))
        optimizer.tell([f(x) for x in points])
    assert max(sizes[1:]) == np.median(sizes[1:]) == width


def test_a_variable_with_no_bounds_moves_modestly_at_first():
    times = np.array([0, 10, 50, 100])
    watched = Watched(
        lambda x: np.sum((x[0] * np.exp(-x[1] * times) - 1e3 * np.exp(-times / 20)) ** 2)
    )
    result = zo.minimize(watched, [900, 0.06], budget=60, seed=0)
    assert np.abs(np.array(watched.points[:6]) / [900, 0.06] - 1).max() < 0.5
    assert result.x == pytest.approx([1000, 0.05], rel=1e-2)


@pytest.mark.parametrize("domain", [zo.Simplex(), zo.Ball(1.0)], ids=["simplex", "ball"])
def test_every_call_lies_in_the_domain(domain):
    best = np.array([0.9, 0.5, -0.4, 0.3])
    watched = Watched(lambda x: np.sum((x - best) ** 2))
    result = zo.minimize(watched, np.full(4, 0.25), domain=domain, budget=50, seed=0)
    points, own = np.array(watched.points), domain.fitted((4,))
    assert own.project(points) == pytest.approx(points, abs=1e-12)
    assert result.fun == pytest.approx(watched.f(own.project(best)), abs=2e-3)


@pytest.mark.parametrize("answers", [False, True], ids=["failures", "yes or no"])
def test_the_search_slides_along_a_wall(answers):
    def f(x):
        value, works = np.sum((x - 1) ** 2), x.sum() <= 1
        return (value, {"works": works}) if answers else value if works else np.nan

    options = {
        "bounds": [(-2, 2)] * 2,
        "budget": 80,
        "limits": {"works": True} if answers else None,
    }
    gaps = [zo.minimize(f, [-1.5, 1.0], seed=seed, **options).fun - 0.5 for seed in SEEDS]
    assert 0 <= np.median(gaps) < 0.05


def test_exploring_finds_a_far_well_in_a_few_dozen_calls():
    def f(x):
        return min(1 + np.sum((x + 3) ** 2), np.sum((x - 2) ** 2) / 4)

    def found(explore):
        options = {"bounds": [(-4, 4)] * 2, "budget": 40, "explore": explore}
        return sum(zo.minimize(f, [-3.5, -3.0], seed=s, **options).fun < 0.5 for s in range(6))

    assert found(True) >= 4 > found(False)


def test_a_search_that_has_settled_hands_over_for_a_verdict():
    result = zo.minimize(bowl(3), np.full(3, 2.0), budget=400, seed=0)
    assert result.status == zo.Status.CONVERGED
    assert result.fun < 1e-10
