"""A black box plus a known term."""

from dataclasses import replace

import numpy as np
import pytest

import zosmooth as zo
from tests.methods import problems as on
from zosmooth.domains import Everywhere
from zosmooth.domains.penalty import Penalty
from zosmooth.methods import Clipped, MirrorDescent

TARGET = np.array([[2.0, -0.3], [0.1, -1.5]])
PROX = zo.Smoothing(MirrorDescent(0.5, average=False), batch=12, directions="orthogonal", steps=80)


def squares(x):
    return ((x - TARGET) ** 2).sum() / 2


@pytest.mark.parametrize(
    "domain", [Everywhere(), zo.Box(-0.2, 1), zo.Simplex(), zo.L1Ball(0.5, 0.1)]
)
def test_no_feasible_point_beats_the_prox(domain):
    rng = np.random.default_rng(0)
    penalty, v = Penalty(rng.uniform(0, 1, 5), rng.uniform(0, 2, 5)), rng.normal(0, 2, 5)
    x = penalty.prox(v, 0.7, domain)
    rivals = domain.project(x + rng.normal(size=(4000, 5)) * np.geomspace(1e-4, 1, 4000)[:, None])

    def cost(points):
        return 0.7 * penalty.values(points) + ((points - v) ** 2).sum(axis=-1) / 2

    assert domain.project(x) == pytest.approx(x)
    assert cost(x) <= cost(rivals).min() + 1e-12


def test_the_prox_finds_exact_zeros():
    result = zo.minimize(zo.composite(squares, l1=0.5, l2=1), np.ones((2, 2)), method=PROX, seed=0)
    assert result.iterate == pytest.approx(on.soft(TARGET, 0.5) / 2, abs=1e-9)
    assert np.count_nonzero(result.iterate) == 2


def test_clipping_does_not_move_the_minimiser():
    """The black box keeps a slope there, so every step is clipped to the end."""
    scheme = replace(PROX, method=Clipped(PROX.method, length=0.2))
    result = zo.minimize(zo.composite(squares, l1=0.5, l2=1), TARGET, method=scheme, seed=0)
    assert result.iterate == pytest.approx(on.soft(TARGET, 0.5) / 2, abs=1e-6)


@pytest.mark.parametrize("method", [None, PROX])
def test_fun_and_the_best_point_include_the_term(method):
    """x0 minimises the black box alone, so a run that forgot the term would return it."""
    result = zo.minimize(zo.composite(squares, l1=0.5), TARGET, method=method, seed=0)
    assert result.x == pytest.approx(on.soft(TARGET, 0.5), abs=1e-3)
    assert result.fun == pytest.approx(squares(result.x) + 0.5 * np.abs(result.x).sum(), rel=1e-14)
    assert result.history["fun"][-1] == result.fun


def test_weights_scales_and_fixed_variables_are_in_the_users_terms():
    l1 = np.array([[0.0, 0.5], [0.5, 0.5]])
    result = zo.minimize(
        zo.composite(squares, l1=l1, l2=1),
        [[0, 0], [3, 0]],
        bounds=[(None, None), (None, None), (3, 3), (None, None)],
        scale=[[0.5, 1], [1, 0.5]],
        method=PROX,
        seed=0,
    )
    x = result.iterate
    assert x == pytest.approx(np.array([[1.0, 0.0], [3.0, -0.5]]), abs=1e-3)
    assert result.fun == pytest.approx(squares(x) + (l1 * np.abs(x) + x**2 / 2).sum(), abs=1e-4)


def test_a_checkpoint_with_another_weight_is_refused(tmp_path):
    options = {"method": PROX, "budget": 50, "seed": 0, "checkpoint": tmp_path / "run.npz"}
    zo.minimize(zo.composite(squares, l1=0.5), TARGET, **options)
    with pytest.raises(ValueError, match="penalty"):
        zo.minimize(zo.composite(squares, l1=0.6), TARGET, **options)
