"""Variables with names and kinds: what f sees, what the result holds, and what is refused."""

import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import zosmooth as zo

E12 = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
X0 = {
    "R": zo.Real(1e3, 100, 1e6, log=True),
    "gap": zo.Real(0.5, 0.1, 2, step=0.1),
    "n": zo.Integer(4, 1, 12),
    "metal": zo.Choice(["tin", "zinc", "lead"]),
    "C": zo.Choice(E12),
    "k": 0.5,
}
BEST = {"gap": 1.3, "n": 7, "metal": "zinc", "C": 4.7}


def design(x):
    kinks = abs(math.log(x["R"] / 47e3)) + abs(x["gap"] - 1.31) + abs(x["k"] - x["n"] / 10)
    return kinks + abs(x["n"] - 7.2) + (x["metal"] != "zinc") + abs(x["C"] - 4.6)


def assert_legal(x):
    assert type(x["n"]) is int
    assert 1 <= x["n"] <= 12
    assert 100 <= x["R"] <= 1e6
    assert x["gap"] in [i / 10 for i in range(1, 21)]
    assert x["metal"] in ("tin", "zinc", "lead")
    assert x["C"] in E12


def test_f_sees_legal_values_by_name_and_the_answer_has_them():
    seen = []
    result = zo.minimize(lambda x: seen.append(x) or design(x), X0, seed=0)
    for x in seen:
        assert_legal(x)
    assert seen[0] == {"R": 1e3, "gap": 0.5, "n": 4, "metal": "tin", "C": 2.7, "k": 0.5}
    assert result.x == {"R": pytest.approx(47e3), "k": pytest.approx(0.7), **BEST}
    assert (result.status, result.fun) == (zo.Status.CONVERGED, design(result.x))


def test_no_point_is_paid_twice_but_the_start_and_the_answer():
    seen = []
    zo.minimize(lambda x: seen.append(tuple(x.values())) or design(x), X0, seed=1)
    assert len(set(seen[1:-1])) == len(seen) - 2


@pytest.mark.parametrize("shared", [True, False])
def test_under_noise(shared):
    rng = np.random.default_rng(0)

    def f(x, seed=None):
        assert_legal(x)
        return design(x) + 0.1 * (np.random.default_rng(seed) if shared else rng).normal()

    result = zo.minimize(zo.Stochastic(f) if shared else zo.Noisy(f), X0, budget=4000, seed=0)
    assert {name: result.x[name] for name in ("n", "metal")} == {"n": 7, "metal": "zinc"}
    assert design(result.x) < 0.31 + 0.25  # the minimum, and about two steps of the gap
    assert result.fun == pytest.approx(design(result.x), abs=4 * result.stderr)


def test_labels_alone_under_noise():
    costs, rng = {"a": 1.0, "b": 0.5, "c": 0.0, "d": 0.4}, np.random.default_rng(0)
    f = zo.Noisy(lambda x: costs[x["k"]] + 0.3 * rng.normal())
    result = zo.minimize(f, {"k": zo.Choice(list(costs))}, seed=0)
    assert (result.x, result.status) == ({"k": "c"}, zo.Status.CONVERGED)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_with_a_limit(noise):
    """Whole beams at 3 each and a thickness at 4 must carry n t >= 10: the best n is 4."""
    rng = np.random.default_rng(0)

    def f(x):
        cost, strength = 3 * x["n"] + 4 * x["t"], x["n"] * x["t"]
        return cost + noise * rng.normal(), {"strength": strength + noise * rng.normal()}

    x0 = {"n": zo.Integer(9, 1, 12), "t": zo.Real(1, 0.5, 8)}
    result = zo.minimize(f, x0, limits={"strength": (10, None)}, seed=0)
    assert result.x == {"n": 4, "t": pytest.approx(2.5, rel=noise + 1e-6)}


def test_with_a_loss_and_logarithms():
    times = np.geomspace(1e-6, 1e-2, 20)

    def decay(x):
        return x["A"] * np.exp(-x["rate"] * times) * x["sign"]

    data = decay({"A": 3e-9, "rate": 4e3, "sign": -1})
    x0 = {"A": zo.Real(1e-8, log=True), "rate": zo.Real(1e2, log=True), "sign": zo.Choice([-1, 1])}
    result = zo.minimize(lambda x: decay(x) - data, x0, loss="l1", seed=0)
    assert result.x == {"A": pytest.approx(3e-9), "rate": pytest.approx(4e3), "sign": -1}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=3), st.integers(0, 100))
def test_on_any_small_lattice_no_neighbour_beats_the_answer(highs, seed):
    table = np.random.default_rng(seed).random([high + 1 for high in highs])
    bounds = [(0, high) for high in highs]
    x0 = np.zeros(len(highs))
    f = lambda x: table[tuple(x.astype(int))]  # noqa: E731
    result = zo.minimize(f, x0, bounds=bounds, integrality=1, seed=seed)
    assert result.nfev <= table.size + 2
    assert result.success
    distances = np.abs(np.indices(table.shape).T - result.x).T.sum(axis=0)
    assert result.fun == table[distances <= 1].min()


def test_integers_coupled_to_reals_reach_the_optimum_of_a_milp():
    rng = np.random.default_rng(3)
    matrix = rng.standard_normal((12, 4))
    data = matrix @ rng.uniform(1, 9, 4) + rng.laplace(size=12)
    exact = scipy.optimize.milp(
        np.r_[np.zeros(4), np.ones(12)],
        integrality=np.arange(16) < 2,
        bounds=(-100, 100),
        constraints=[
            (np.hstack([sign * matrix, -np.eye(12)]), -np.inf, sign * data) for sign in (1, -1)
        ],
    )
    result = zo.minimize(
        lambda x: np.abs(matrix @ x - data).sum(), [5, 5, 5, 5], integrality=[1, 1, 0, 0], seed=0
    )
    assert result.fun == pytest.approx(exact.fun, rel=1e-6)


def test_arrays_vectorised_calls_and_constraints_go_with_names():
    def f(x):
        return np.abs(x["w"] - [1, 2]).sum(axis=1) + np.abs(x["n"] - 5)

    at_most_three = {"type": "ineq", "fun": lambda x: 3 - x["n"]}
    x0 = {"w": np.zeros(2), "n": zo.Integer(0)}
    result = zo.minimize(f, x0, vectorized=True, constraints=at_most_three, seed=0)
    assert (result.x["n"], result.x["w"]) == (3, pytest.approx([1, 2], abs=1e-6))


@pytest.mark.parametrize("kind", [lambda f: lambda x: f(x, 0), zo.Stochastic])
def test_a_run_with_any_objects_as_options_resumes_bit_for_bit(kind, tmp_path):
    x0, calls = {"shape": zo.Choice([math.sin, math.cos]), "n": zo.Integer(3), "t": 1.0}, []

    def f(x, seed):
        calls.append(x)
        if len(calls) in (40, 230):
            raise KeyboardInterrupt
        return x["shape"](x["t"]) + (x["n"] - x["t"]) ** 2 * (1 + seed % 7 / 10)

    for _ in range(3):
        resumed = zo.minimize(kind(f), x0, budget=400, seed=0, checkpoint=tmp_path / "run.npz")
    calls.extend([None] * 230)
    whole = zo.minimize(kind(f), x0, budget=400, seed=0)
    assert (resumed.x, resumed.nfev) == (whole.x, whole.nfev)
    assert zo.Result.load(tmp_path / "run.npz").x["shape"] == whole.x["shape"].__name__


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zo.Real(0, 1, 2), "start = 0 lies outside"),
        (lambda: zo.Real(0, log=True), "must be positive"),
        (lambda: zo.Real(1, step=0), "step"),
        (lambda: zo.Integer(1.5), "whole number"),
        (lambda: zo.Choice([]), "at least one"),
        (lambda: zo.Choice("ab"), "must be a list"),
        (lambda: zo.Choice([1, 1]), "listed twice"),
        (lambda: zo.Choice(["a"], "b"), "not among"),
        (lambda: zo.minimize(sum, {"a": (0, 1)}), "'a' is"),
        (lambda: zo.minimize(sum, [zo.Real(1)]), "go in a dict"),
        (lambda: zo.minimize(sum, {"a": 1}, bounds=[(0, 1)]), "take no bounds"),
        (lambda: zo.minimize(sum, {"gain": 1}, scale={"gian": 1}), "did you mean 'gain'"),
        (lambda: zo.minimize(sum, [0.5], bounds=[(0.2, 0.8)], integrality=1), "no whole number"),
        (lambda: zo.minimize(sum, [0, 1], domain=zo.Simplex(), integrality=1), "another domain"),
        (lambda: zo.minimize(sum, X0, method=zo.Smoothing(zo.methods.Adam(0.1))), "only the def"),
    ],
)
def test_refusals(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
