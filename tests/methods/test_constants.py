"""Instances on which a plan needs its constants: each test fails once its constant is cut."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

import zosmooth as zo
from tests.methods.test_matrix import EXTRAGRADIENT
from tests.methods.test_reductions import Asking
from zosmooth.methods import ACSA, MirrorProx, OperatorExtrapolation
from zosmooth.methods.base import Query
from zosmooth.planning.assumptions import Assumptions


@pytest.mark.parametrize("holds", [True, False])
@pytest.mark.parametrize(
    ("method", "cut"), [(MirrorProx(), 100), (OperatorExtrapolation(), 100), (EXTRAGRADIENT, 300)]
)
def test_a_saddle_plan_needs_its_batch(method, cut, holds):
    """Noise scatters the players over their balls, against a slope that holds them only weakly."""
    eps, noise, rng, slope = 0.4, 0.4, np.random.default_rng(0), np.full(3, 0.4)
    constants = {"dim": (3, 3), "lipschitz": 1, "radius": 2**0.5, "feedback": "noisy"}
    plan = zo.plan(
        eps=eps, noise=noise, domain=zo.Ball(), probe_outside=True, method=method, **constants
    )
    (scheme,) = (stage.scheme for stage in plan._stages)
    result = zo.minimax(
        zo.Noisy(lambda x, y: (x + y) @ slope + rng.normal(0, noise, len(x))),
        np.zeros(3),
        np.zeros(3),
        x_domain=zo.Ball(),
        y_domain=zo.Ball(),
        method=replace(scheme, batch=scheme.batch if holds else -(-scheme.batch // cut)),
        budget=plan.calls + 100,
        vectorized=True,
        seed=0,
    )
    gap = 2 * np.linalg.norm(slope) + (result.x - result.y) @ slope
    assert (gap <= eps) == holds


@pytest.mark.parametrize(("cut", "holds"), [(1, True), (10, False)])
def test_a_noisy_plan_needs_its_variance(cut, holds, monkeypatch):
    """From the minimum of a bowl, whose average has the same one, only noise can do harm.

    The bound gives that eps / 8.
    """
    eps, noise, rng, variance = 0.2, 0.6, np.random.default_rng(0), Assumptions._variance
    monkeypatch.setattr(
        Assumptions,
        "_variance",
        lambda known, ball: variance(replace(known, noise=known.noise / cut**0.5), ball),
    )
    plan = zo.plan(dim=6, eps=eps, lipschitz=1, radius=1, feedback="noisy", noise=noise)
    noisy = zo.Noisy(lambda x: (x * x).sum(axis=1) / 2 + rng.normal(0, noise, len(x)))
    runs = [zo.minimize(noisy, np.zeros(6), method=plan, vectorized=True, seed=s) for s in range(4)]
    assert (np.mean([run.iterate @ run.iterate / 2 for run in runs]) <= eps / 8) == holds


def smoothed_slopes(f, dim, places, eps, estimator="central"):
    """What a plan's method is sent along the first axis, and the problem that it was priced for."""
    plan = zo.plan(dim=dim, eps=eps, lipschitz=1, radius=1, method=ACSA(), estimator=estimator)
    (scheme,), slopes = (stage.scheme for stage in plan._stages), []
    for place in places:
        asking = Asking(Query(place * np.eye(dim)[0]), slopes)
        once = replace(scheme, method=asking, batch=4000 * dim, steps=1)
        zo.minimize(f, np.zeros(dim), method=once, budget=10**6, vectorized=True, seed=0)
    return np.array(slopes)[:, 0], plan._known.smoothed().problems["independent"]


@pytest.mark.parametrize("dim", [2, 10])
def test_theorem_2_1_at_a_kink(dim):
    """|x_1| equals its average from gamma on, so the slopes up to there add up to the lift at 0."""
    eps, gamma = 0.2, 0.1
    places = np.linspace(0, gamma, 21)
    slopes, problem = smoothed_slopes(lambda x: np.abs(x[:, 0]), dim, places, eps)
    lift = integrate.simpson(1 - slopes, x=places)
    assert lift == pytest.approx(gamma * 2 / ((dim + 1) * special.beta(0.5, (dim + 1) / 2)), 0.02)
    assert 0 < lift <= eps / 2
    assert (np.diff(slopes) / np.diff(places)).max() == pytest.approx(problem.smoothness, rel=0.03)


def test_theorem_2_1_at_the_tip_of_a_cone():
    """This is the worst case, which takes nearly all of smoothing's half of eps."""
    eps, dim, places = 0.2, 10, np.append(0, np.geomspace(0.01, 10, 30))
    slopes, _ = smoothed_slopes(lambda x: np.linalg.norm(x, axis=1), dim, places, eps)
    assert integrate.simpson(1 - slopes, x=places) == pytest.approx(eps / 2 * 10 / 11, rel=0.03)
