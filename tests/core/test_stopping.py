"""`tol`, `target` and `args`."""

import numpy as np
import pytest

import zosmooth as zo

CENTRE = np.array([1.0, -2.0, 3.0, 0.5])
X0 = np.zeros(4)


def kinked(x):
    return 5 + np.abs(x - CENTRE).sum() + np.abs(x - CENTRE).max()


def bowl(x):
    return 5 + (x - CENTRE) ** 2 @ [1, 10, 3, 30]


@pytest.mark.parametrize("f", [kinked, bowl])
def test_a_looser_tol_is_met_in_fewer_calls(run, f):
    tols = 1e-2, 1e-5, 1e-9
    results = [run(f, X0, tol=tol, seed=0) for tol in tols]
    assert all(r.success and r.fun <= 5 * (1 + tol) for r, tol in zip(results, tols, strict=True))
    assert results[0].nfev < results[1].nfev < results[2].nfev


def test_a_large_constant_in_f_does_not_loosen_tol():
    result = zo.minimize(lambda x: 1e6 + kinked(x), X0, tol=1e-4, seed=0)
    assert kinked(result.x) - 5 <= 1e-4 * (kinked(X0) - 5)


def test_a_very_poor_start_does_not_loosen_tol():
    assert zo.minimize(bowl, np.full(4, 100), tol=1e-4, seed=0).fun <= 5 * (1 + 1e-4)


def test_tol_ends_a_run_whose_minimum_is_zero():
    loose, tight = (zo.minimize(lambda x: bowl(x) - 5, X0, tol=t, seed=0) for t in (1e-3, None))
    assert loose.success
    assert loose.x == pytest.approx(CENTRE, abs=1e-2)
    assert loose.nfev < tight.nfev


def test_a_tighter_tol_continues_a_finished_checkpoint(tmp_path):
    common = {"seed": 0, "checkpoint": tmp_path / "run.npz"}
    loose, again, tight = (zo.minimize(kinked, X0, tol=t, **common) for t in (1e-2, 1e-2, 1e-10))
    assert loose.nfev == again.nfev < tight.nfev
    assert tight.fun - 5 < 1e-9 < loose.fun - 5


def test_a_run_ends_with_the_round_that_reaches_its_target(run, method):
    result = run(kinked, X0, target=6, budget=10**5, method=method, seed=0)
    assert (result.status, result.success) == (zo.Status.TARGET, True)
    assert result.fun == kinked(result.x) <= 6
    assert result.history["fun"][-3] > 6  # the last round only checks the answer


def test_a_start_that_meets_the_target_is_the_answer():
    result = zo.minimize(kinked, X0, target=100)
    assert (result.status, result.x.tolist(), result.nfev) == (zo.Status.TARGET, X0.tolist(), 3)


def test_a_target_out_of_reach_changes_nothing():
    plain, aimed = (zo.minimize(kinked, X0, target=target, seed=0) for target in (None, 0))
    assert (aimed.status, aimed.nfev, aimed.fun) == (zo.Status.CONVERGED, plain.nfev, plain.fun)


def test_a_lower_target_continues_a_finished_checkpoint(tmp_path):
    zo.minimize(kinked, X0, target=6, seed=0, checkpoint=tmp_path / "run.npz")
    resumed = zo.minimize(kinked, X0, target=5.001, seed=0, checkpoint=tmp_path / "run.npz")
    straight = zo.minimize(kinked, X0, target=5.001, seed=0)
    assert (resumed.status, resumed.fun) == (zo.Status.TARGET, straight.fun)


def test_a_lucky_sample_does_not_reach_a_target():
    rng = np.random.default_rng(0)
    result = zo.minimize(lambda x: kinked(x) + rng.normal(0, 3), X0, target=5, budget=500, seed=0)
    assert (result.status, result.estimated) == (zo.Status.BUDGET, True)


@pytest.mark.parametrize(
    ("wrap", "options", "text"),
    [
        (None, {"tol": -1e-3}, "relative accuracy"),
        (None, {"tol": 1}, "relative accuracy"),
        (None, {"tol": np.nan}, "tol"),
        (None, {"target": np.nan}, "target"),
        (None, {"tol": 0.1, "method": zo.Smoothing(zo.methods.Adam(lr=0.1))}, "zo.plan"),
        (zo.Noisy, {"target": 0, "method": zo.Smoothing(zo.methods.Adam(lr=0.1))}, "random f"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_any_call(wrap, options, text):
    with pytest.raises(ValueError, match=text):
        zo.minimize(wrap(pytest.fail) if wrap else pytest.fail, X0, **options)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"workers": 2}])
def test_args_follow_the_point(options):
    def f(x, centre, power):
        return (np.abs(x - centre) ** power).sum(axis=-1)

    result = zo.minimize(f, X0, args=(CENTRE, 2), tol=1e-6, seed=0, **options)
    assert result.x == pytest.approx(CENTRE, abs=1e-4)


def test_anything_but_a_tuple_is_one_argument():
    result = zo.minimize(lambda x, centre: np.abs(x - centre).sum(), [0, 0], args=[1, 2], seed=0)
    assert result.x == pytest.approx([1, 2])


def test_args_follow_both_players():
    def game(x, y, shift):
        return (x[0] - shift) ** 2 - y[0] ** 2

    assert zo.minimax(game, [0], [1], args=(3,), seed=0).x == pytest.approx([3], abs=1e-2)


def test_a_program_takes_no_args():
    with pytest.raises(TypeError, match="words of the command"):
        zo.minimize(zo.Command(["true"]), X0, args=(1,))
