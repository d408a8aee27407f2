"""What clipping, restarts, batching, per-block smoothing and variance reduction are for."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import zosmooth as zo
from tests.methods import problems as on
from zosmooth.methods import SSTM, Batched, Clipped, MirrorProx, State, Varag
from zosmooth.methods.base import Query


@dataclass
class Asking:
    """Asks for one gradient again and again, and keeps the answers."""

    query: Query
    answers: list

    def start(self, x0):
        return State(x=x0)

    def step(self, state, geometry):
        self.answers.append((yield self.query))
        return state


def test_clipping_beats_no_clipping_under_heavy_tails():
    """The noise has a mean but infinite variance, so it is far worse than the plan assumes."""

    def f(x, seed):
        return on.cone(x) + x @ np.random.default_rng(seed).standard_t(1.2, 3)

    def median_error(method):
        plan = on.STOCHASTIC.plan(0.2, method=method)
        runs = [on.STOCHASTIC.solve(plan, zo.Stochastic(f), seed=seed) for seed in range(7)]
        return np.median([on.cone(run.x) for run in runs])

    clipped, unclipped = median_error(Clipped(SSTM())), median_error(SSTM())
    assert clipped < min(unclipped, on.cone(*on.ORIGIN)) / 3


def test_restarts_beat_the_plain_plan_on_a_strongly_convex_problem():
    restarted, plain = on.STRONG.plan(0.006), on.STRONG.plan(0.006, mu=0)
    fast, slow = on.STRONG.solve(restarted), on.STRONG.solve(plain)
    assert max(on.STRONG.error_of(fast), on.STRONG.error_of(slow)) <= 0.006
    assert fast.nfev < slow.nfev / 10
    assert fast.rounds < slow.rounds / 2


def test_the_batching_technique_prices_a_method_of_your_own():
    @dataclass(frozen=True)
    class Descent:
        lr: float

        def start(self, x0):
            return State(x=x0)

        def step(self, state, geometry):
            return State(x=geometry.mirror(state.x, (yield state.x), self.lr))

    rate = Batched(lambda smoothness: Descent(1 / smoothness), c1=0.5, a=1, c2=1, b=0)
    plan = on.CONE.plan(0.1, method=rate)
    assert (plan.method, plan.rounds) == ("Descent", pytest.approx(2 * 30 / 0.05 + 2, abs=1))
    assert on.CONE.error_of(on.CONE.solve(plan)) <= 0.1


@pytest.mark.parametrize("estimator", ["central", "forward"])
def test_smoothing_by_block_averages_over_both_balls(estimator):
    """Over a ball of radius r in 2 dimensions, E|v|^2 = r^2 / 2; over its sphere it is r^2."""

    def f(x, y):
        return x[:, 0] * (y**2).sum(axis=1) + y[:, 1] * (x**2).sum(axis=1)

    method = Asking(Query(np.zeros(4)), [])
    scheme = zo.Smoothing(method, estimator=estimator, gamma=(1.0, 2.0), batch=40_000, steps=1)
    result = zo.minimax(f, [0, 0], [0, 0], method=scheme, vectorized=True, budget=10**6, seed=0)
    assert method.answers[0] == pytest.approx([2.0, 0, 0, -0.5], abs=0.04)
    assert result.nfev == 4 * 40_000 + 4


def test_each_player_keeps_to_a_set_and_a_geometry_of_its_own():
    def f(x, y):
        assert x.min() >= 0
        assert np.abs(y).max() <= 1
        return x @ [0.3, 0.1, 0.2] - np.abs(y - [[0.5], [2.0]]).sum()

    method = MirrorProx(0.2, average=False)
    scheme = zo.Smoothing(method, gamma=(1e-3, 0.1), batch=4, geometry=("entropy", "euclidean"))
    sets = {"x_domain": zo.Simplex(), "y_domain": zo.Box(-1, 1)}
    result = zo.minimax(
        f, np.full(3, 1 / 3), np.zeros((2, 1)), method=scheme, budget=16000, seed=0, **sets
    )
    assert result.x == pytest.approx([1e-3, 0.998, 1e-3], abs=2e-3)
    assert result.y == pytest.approx(np.array([[0.5], [0.9]]), abs=0.3)
    assert result.fun == f(result.x, result.y)


def test_a_difference_of_gradients_loses_its_variance_as_the_points_meet():
    def deviation(distance):
        method = Asking(Query(on.CENTRE + distance, minus=on.CENTRE), [])
        on.REGRESSION.solve(zo.Smoothing(method, gamma=0.1, steps=50))
        return np.std(method.answers)

    assert 0 < deviation(1e-4) < deviation(1e-2) / 30


def test_varag_passes_over_every_term_and_counts_each_one():
    seen = []

    def f(x, indices):
        seen.append(indices)
        return on.REGRESSION.f.f(x, indices)

    scheme = zo.Smoothing(Varag(9, lr=0.01, growth=1.0), gamma=0.05, batch=2, steps=5)
    result = on.REGRESSION.solve(scheme, replace(on.REGRESSION.f, f=f), vectorized=False)
    assert result.nterms == sum(map(len, seen)) == 5 * result.nfev
    first_pass = seen[2 : 2 + 2 * 9]
    assert np.array_equal(first_pass[0::2], first_pass[1::2])
    assert set(np.concatenate(first_pass)) == set(range(42))


@pytest.mark.parametrize("method", [None, zo.Smoothing(Varag(2, lr=0.01, growth=1.0), batch=2)])
def test_random_terms_get_a_seed_that_a_difference_shares_and_no_other(method):
    seen = []

    def f(x, indices, seed):
        seen.append((tuple(indices), seed))
        return np.abs(x - indices.mean()).sum() + np.random.default_rng(seed).normal()

    zo.minimize(zo.FiniteSum(f, 2, 1, seeded=True), [5.0], method=method, budget=300, seed=0)
    seeds = [seed for _, seed in seen]
    assert len(set(seen)) == len(set(seeds)) > 20
    assert np.median([seeds.count(seed) for seed in seeds]) >= 2


def test_random_terms_can_be_told_in_parts():
    objective = zo.FiniteSum(lambda x, indices, seed: x @ x + indices[0] + seed % 2, 9, seeded=True)
    optimizer = zo.Optimizer([1.0, 2.0], objective=objective, budget=60, seed=0)
    while not optimizer.done:
        for x, sample in reversed(list(zip(optimizer.ask(), optimizer.samples, strict=True))):
            optimizer.tell(objective.f(x, *sample), x, samples=sample)
    assert np.array_equal(optimizer.result.x, zo.minimize(objective, [1, 2], budget=60, seed=0).x)


def test_a_method_that_only_minimises_is_not_batched_for_a_saddle_problem():
    rate = Batched(lambda smoothness: SSTM(1 / smoothness), c1=2, a=2, c2=1, b=1)
    with pytest.raises(ValueError, match="SSTM only minimises"):
        on.GAME.plan(0.2, method=rate)
