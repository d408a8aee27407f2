"""The default under noise, judged by the true gap at its answer."""

import numpy as np
import pytest
from scipy.stats import norm

import zosmooth as zo
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset


def l1(X):
    return np.abs(X - 1).sum(axis=-1)


def noisy(f, deviation, seed=0, law="standard_normal"):
    draw = getattr(np.random.default_rng(seed), law)
    return lambda X: f(X) + deviation * draw(X.shape[:-1])


def solve(objective, x0, budget, seed=0, **options):
    return zo.minimize(objective, x0, budget=budget, seed=seed, vectorized=True, **options)


def gap(f, x0, deviation, budget, optimum=0.0, law="standard_normal", seeds=3, **options):
    """The median gap over the seeds, with noise of `deviation` times the initial gap."""
    initial = f(x0) - optimum
    objectives = (zo.Noisy(noisy(f, deviation * initial, seed, law)) for seed in range(seeds))
    answers = [solve(each, x0, budget, i, **options).x for i, each in enumerate(objectives)]
    return (np.median([f(x) for x in answers]) - optimum) / initial


def regression(dim, spread=1.0):
    """Least absolute deviations whose variables are rotated and scaled, with its exact optimum."""
    rng = np.random.default_rng(dim)
    A = rng.standard_normal((3 * dim, dim))
    b = A @ rng.standard_normal(dim) + rng.standard_t(2, 3 * dim)
    axes = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
    f = LeastAbsoluteDeviations(A * np.geomspace(1, spread, dim) @ axes, b)
    return f, f.optimum().fun


def cb3(X):
    a, b = X[..., :-1], X[..., 1:]
    pieces = a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(np.minimum(b - a, 500))
    return np.max(pieces, axis=0).sum(axis=-1)


def test_a_plain_function_is_found_to_be_noisy_and_the_answer_is_not_the_luckiest_sample():
    f, seen = noisy(l1, 0.3), []
    result = zo.minimize(lambda x: seen.append(f(x)) or seen[-1], np.zeros(3), budget=3000, seed=0)
    assert result.estimated
    assert "noisy" in result.message
    assert l1(result.x) < 0.1
    assert result.stderr == pytest.approx(0.3 / 32**0.5, rel=0.4)
    assert abs(result.fun - l1(result.x)) < 3 * result.stderr
    assert min(seen) < result.fun - 0.5
    assert np.isnan(result.history["fun"][1:]).all()


def test_noticing_the_noise_costs_nothing_against_declaring_it():
    found, told = (
        solve(wrap(noisy(l1, 0.1)), np.zeros(3), 500) for wrap in (lambda f: f, zo.Noisy)
    )
    assert np.array_equal(found.x, told.x)


@pytest.mark.parametrize(
    ("problem", "deviation", "most"),
    [("lad", 1e-4, 3e-4), ("lad", 1e-2, 1e-2), ("cb3", 1e-4, 2e-4), ("cb3", 1e-2, 1e-2)],
)
def test_additive_noise_in_thirty_variables(problem, deviation, most):
    """Each bound is below the gap that CMA-ES leaves in the benchmark."""
    (f, optimum), x0 = regression(30), np.zeros(30)
    if problem == "cb3":
        f, optimum, x0 = cb3, 58.0, np.full(30, 2.0)
    assert gap(f, x0, deviation, 30_000, optimum) < most


def test_abalone_in_minibatches(data_dir):
    table = read_dataset(data_dir / "abalone_scale.bz2")
    f = LeastAbsoluteDeviations(table.features[:3500], table.targets[:3500])
    result = solve(zo.FiniteSum(f, 3500), np.zeros(8), 20_000)
    assert (f(result.x) - 1.64262421389) / (10.0191428571 - 1.64262421389) <= 2e-3
    assert result.nterms == 100 * result.nfev


def test_a9a_in_minibatches(data_dir):
    table = read_dataset(data_dir / "a9a.bz2")
    f = Hinge(table.features, table.targets, mu=1e-5)
    result = solve(zo.FiniteSum(f, f.terms), np.zeros(123), 100_000)
    assert (f(result.x) - 0.350924646823) / (1 - 0.350924646823) <= 7e-3


def test_a9a_gains_within_its_first_thousand_calls(data_dir):
    table = read_dataset(data_dir / "a9a.bz2")
    f, seen = Hinge(table.features, table.targets, mu=1e-5), []

    def watch(result):
        seen.append(f(result.x))
        return result.nfev > 1000

    solve(zo.FiniteSum(f, f.terms), np.zeros(123), 100_000, callback=watch)
    assert max(seen) <= 1
    assert seen[-1] < 0.6


def test_a_rare_costly_event_is_not_clipped_away():
    """The best stock for a normal demand, when a shortage costs 30 times as much as a surplus."""

    def cost(X, seed):
        shortage = np.random.default_rng(seed).normal(10, 1) - X[:, 0]
        return np.maximum(30 * shortage, -shortage)

    answers = [solve(zo.Stochastic(cost), [0.0], 6000, seed).x[0] for seed in range(3)]
    # One answer scatters by 0.1. The median demand is 1.85 lower.
    assert np.median(answers) == pytest.approx(norm.ppf(30 / 31, 10, 1), abs=0.25)


def test_noise_that_a_shared_seed_cancels_costs_no_accuracy():
    f = zo.Stochastic(lambda X, seed: l1(X) + np.random.default_rng(seed).normal())
    result = solve(f, np.zeros(5), 100_000)
    assert result.success
    assert result.nfev < 10_000
    assert l1(result.x) < 1e-10


def test_a_stochastic_function_that_ignores_its_seed_is_solved_as_a_noisy_one():
    f = noisy(l1, 0.1)
    assert l1(solve(zo.Stochastic(lambda X, seed: f(X)), np.zeros(5), 3000).x) < 0.05


def test_so_is_one_whose_noise_is_renewed_by_any_move():
    def f(x, seed):
        return l1(x) + np.random.default_rng([seed, *x.view(np.uint32)]).normal(0, 0.1)

    assert l1(zo.minimize(zo.Stochastic(f), np.zeros(5), budget=3000, seed=0).x) < 0.05


def test_minibatches_that_agree_at_x0_are_not_taken_for_an_exact_function():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((2000, 5))
    f = Hinge(A, np.sign(A.sum(axis=1) + rng.standard_normal(2000)), mu=1e-3)
    best = solve(f, np.zeros(5), 2000).fun
    assert f(solve(zo.FiniteSum(f, 2000, 10), np.zeros(5), 5000).x) - best < 0.02 * (1 - best)


@pytest.mark.parametrize("kind", ["noisy", "stochastic"])
def test_faint_noise_does_not_slow_an_ill_conditioned_descent(kind):
    f, optimum = regression(10, spread=100)
    initial = f(np.zeros(10)) - optimum
    F = noisy(f, 1e-9 * initial)
    objective = zo.Noisy(F) if kind == "noisy" else zo.Stochastic(lambda X, seed: F(X))
    values = [f(solve(objective, np.zeros(10), 3000, seed).x) for seed in range(3)]
    assert np.median(values) - optimum < 1e-6 * initial


def test_a_function_that_is_only_called_noisy_converges():
    result = solve(zo.Noisy(l1), np.zeros(4), 100_000)
    assert result.success
    assert l1(result.x) < 1e-10


def test_the_metric_is_learnt_through_the_noise():
    f, optimum = regression(10, spread=100)
    assert gap(f, np.zeros(10), 1e-3, 10_000, optimum) < 3e-3


def test_the_error_falls_with_the_budget():
    assert gap(l1, np.zeros(8), 1e-2, 25_000) < gap(l1, np.zeros(8), 1e-2, 1000) / 3


def test_batches_grow_so_that_rounds_stay_few():
    short, long = (solve(zo.Noisy(noisy(l1, 0.1)), np.zeros(8), calls) for calls in (2000, 50_000))
    assert long.rounds < 8 * short.rounds


def test_noise_with_no_mean_is_survived():
    assert gap(l1, np.zeros(5), 1e-2, 5000, law="standard_cauchy") < 2e-2


def test_a_bounded_function_whose_noise_is_as_large_as_its_range():
    def well(X):
        return 1 - np.exp(-((X - 0.5) ** 2).sum(axis=-1))

    assert gap(well, np.zeros(4), 0.5, 3000) < 0.03


@pytest.mark.parametrize(("factor", "offset"), [(1e-18, 0), (1e12, 0), (1, 1e6)])
def test_the_scale_of_f_does_not_matter(factor, offset):
    assert gap(lambda X: factor * l1(X) + offset, np.zeros(5), 1e-2, 2000, offset) < 5e-3


@pytest.mark.parametrize("distance", [1e-6, 1e6])
def test_the_distance_to_the_optimum_does_not_matter(distance):
    assert gap(lambda X: l1(X / distance), np.zeros(5), 1e-2, 2000, seeds=7) < 5e-3


@pytest.mark.parametrize(
    ("dim", "budget", "most"), [(1, 200, 0.01), (3, 300, 0.01), (50, 500, 0.5)]
)
def test_small_budgets(dim, budget, most):
    assert gap(l1, np.zeros(dim), 1e-2, budget) < most


@pytest.mark.parametrize("budget", [1, 2, 7, 12, 30])
def test_tiny_budgets_are_kept(budget):
    result = solve(zo.Noisy(noisy(l1, 0.1)), np.zeros(50), budget)
    assert result.nfev <= budget
    assert np.isfinite(result.fun)


def test_many_variables_with_kinks():
    assert l1(solve(zo.Noisy(noisy(l1, 0.03)), np.zeros(300), 25_000).x) < 0.02 * 300


def test_no_matrix_is_needed_for_very_many_variables():
    x0 = np.zeros(200_000)
    assert l1(solve(zo.Noisy(noisy(l1, 1e-3)), x0, 200).x) < l1(x0)


def test_a_round_made_in_slices_is_as_good_as_a_whole_one(monkeypatch):
    monkeypatch.setattr("zosmooth.rounds.SLICE_NUMBERS", 20)
    assert gap(l1, np.zeros(8), 1e-2, 3000) < 1e-2


@pytest.mark.parametrize("width", [16, 100])
def test_rounds_fill_the_width(width):
    result = solve(zo.Noisy(noisy(l1, 0.05)), np.zeros(5), 6000, width=width)
    assert (np.diff(result.history["nfev"])[:-2] % width == 0).all()
    assert l1(result.x) < 0.02


TARGET = np.array([2.0, 0.3, -1.0, 0.1])


@pytest.mark.parametrize(
    "domain",
    [zo.Box(0, 1), zo.Ball(1), zo.L1Ball(1.8), zo.Simplex()],
    ids=lambda domain: type(domain).__name__,
)
def test_the_nearest_point_of_a_domain_is_found_with_no_call_outside(domain):
    project = domain.fitted((4,)).project

    def f(X):
        assert np.abs(X - project(X)).max() < 1e-12
        return ((X - TARGET) ** 2).sum(axis=-1)

    x0 = project(np.array([0.0, 0.0, 0.0, 1.0]))
    assert gap(f, x0, 1e-2, 3000, f(project(TARGET)), domain=domain) < 5e-3


@pytest.mark.parametrize("dim", [1, 10])
def test_a_minimum_just_inside_the_bounds_is_not_smoothed_away(dim):
    def f(X):
        return np.abs(X - 0.03).sum(axis=-1)

    assert gap(f, np.full(dim, 0.5), 1e-2, 2000, bounds=[(0, 1)] * dim) < 0.01


def test_a_huge_constant_penalty_counts_as_a_failure():
    assert gap(lambda X: np.where(X[..., 0] > 1.2, 1e10, l1(X)), np.zeros(2), 1e-2, 2000) < 0.01


@pytest.mark.parametrize("share", [0.05, 0.4])
def test_calls_that_fail_at_random(share):
    rng, f = np.random.default_rng(1), noisy(l1, 0.01)
    flaky = zo.Noisy(lambda X: np.where(rng.random(len(X)) < share, np.nan, f(X)))
    result = solve(flaky, np.zeros(5), 3000)
    assert result.nfail == pytest.approx(share * result.nfev, rel=0.25)
    assert l1(result.x) < 0.02


def test_an_optimum_on_the_edge_of_where_f_is_defined():
    def f(X):
        return np.where((X**2).sum(axis=-1) < 1, X[..., 0] + 1, np.nan)

    assert gap(f, np.zeros(5), 1e-3, 3000) < 0.02


def test_a_start_in_a_corner_of_where_f_is_defined():
    assert (
        gap(lambda X: np.where((X >= 0).all(axis=-1), l1(X), np.nan), np.zeros(3), 1e-2, 2000)
        < 0.01
    )


def test_honest_endings():
    def status(f):
        return solve(f, np.zeros(3), 20_000).status.name

    assert status(zo.Stochastic(lambda X, seed: np.full(len(X), seed % 7))) == "FLAT"
    assert status(zo.Noisy(noisy(lambda X: X.sum(axis=-1), 0.1))) == "UNBOUNDED"
