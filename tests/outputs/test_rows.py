"""A row of outputs passes whole through every way of running."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import zosmooth as zo
from tests.outputs.problems import disc, residuals
from tests.running.formats.write import FOLDER, ROWS, with_rows
from tests.running.support import X0, Counted, bits, by_ask_and_tell, by_function, raising


@pytest.fixture(scope="module")
def whole():
    return by_function(with_rows(), **ROWS)


def stacked(X):
    terms, outputs = zip(*map(with_rows(), X), strict=True)
    return np.array(terms), {name: np.array([o[name] for o in outputs]) for name in outputs[0]}


def test_every_way_in_gives_the_same_run(whole):
    options = dict(ROWS)
    bounds = options.pop("bounds")
    with ThreadPoolExecutor(2) as threads:
        runs = [
            optimize.minimize(
                with_rows(), X0, method=zo.scipy_method, bounds=bounds, options=options
            ),
            by_ask_and_tell(with_rows(), **ROWS),
            by_function(stacked, vectorized=True, **ROWS),
            by_function(with_rows(), workers=2, **ROWS),
            by_function(with_rows(), workers=threads, **ROWS),
        ]
    assert all(bits(run) == bits(whole) for run in runs)


@pytest.mark.parametrize("stop", [1, 2, 5, 12, 23, 41, 57])
def test_a_resumed_run_is_the_same_and_repeats_no_call(whole, stop, tmp_path):
    f, options = Counted(with_rows(), stop, raising(KeyboardInterrupt)), dict(ROWS)
    options["checkpoint"] = tmp_path / "run.npz"
    assert by_function(f, **options).status == zo.Status.INTERRUPTED
    assert bits(by_function(f, **options)) == bits(whole)
    assert len(f.points) == whole.nfev


def test_a_budget_too_small_for_a_step_can_be_extended(tmp_path):
    options = {"limits": (None, 1), "seed": 0, "checkpoint": tmp_path / "run.npz"}
    zo.minimize(disc, [0.1, 0.2], budget=5, **options)
    assert zo.minimize(disc, [0.1, 0.2], budget=100, **options).fun == pytest.approx(-(2**0.5))


def test_a_stored_run_with_rows_opens_and_resumes(tmp_path):
    path = shutil.copy(FOLDER / "rows-2.npz", tmp_path)
    stored, f = zo.Result.load(path), Counted(with_rows())
    assert stored.terms == pytest.approx(f.f(stored.x)[0], rel=1e-12)
    resumed = by_function(f, checkpoint=path, **ROWS)
    assert resumed.nfev == stored.nfev + len(f.points)
    assert resumed.fun == pytest.approx(by_function(f, **ROWS).fun, abs=1e-3)


def test_a_saved_result_keeps_its_outputs(whole, tmp_path):
    whole.save(tmp_path / "result.npz")
    assert bits(zo.Result.load(tmp_path / "result.npz")) == bits(whole)


@pytest.mark.parametrize("change", [{"loss": "linf"}, {"limits": {"peak": (None, 3)}}])
def test_a_checkpoint_refuses_another_goal(change, tmp_path):
    options = ROWS | {"checkpoint": tmp_path / "run.npz", "budget": 10}
    by_function(with_rows(), **options)
    with pytest.raises(ValueError, match=next(iter(change))):
        by_function(with_rows(), **options | change)


@pytest.mark.parametrize("failure", [np.nan, (0.0, [np.nan]), (np.inf, [0.0])])
@pytest.mark.parametrize("calls", [{1}, {1, 2}, {4, 9}])
def test_one_nan_fails_its_call_and_nothing_else(failure, calls):
    numbers = iter(range(1, 10**4))
    result = zo.minimize(
        lambda x: failure if next(numbers) in calls else disc(x),
        [0.1, 0.2],
        limits=(None, 1),
        seed=0,
    )
    assert result.nfail == len(calls)
    assert result.fun == pytest.approx(-(2**0.5), abs=1e-8)


def test_an_f_that_always_fails():
    result = zo.minimize(lambda x: np.nan, [1, 2], loss="l1", limits=(0, 1), seed=0)
    assert (result.status, result.terms, result.outputs) == (zo.Status.FAILED, None, None)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ((np.ones(3), {"a": 1.0}), r"length of f's terms changed.*\(3,\), after \(15,\)"),
        ((np.ones(15), {"b": 1.0}), r"names of f's outputs changed.*\['b'\], after \['a'\]"),
        ((np.ones(15), {"a": [1.0, 2.0]}), "length of f's a changed"),
    ],
)
def test_a_row_that_changes_is_an_error_that_keeps_the_result(later, message):
    numbers = iter(range(100))

    def f(x):
        return (residuals(x), {"a": x[0]}) if next(numbers) < 9 else later

    with pytest.raises(ValueError, match=message) as caught:
        zo.minimize(f, [1, 2, 0.1], loss="l1", limits={"a": (0, 5)}, seed=0)
    assert caught.value.result.nfev == 9


def test_the_bar_shows_the_violation(capsys):
    zo.minimize(disc, [3, 3], limits=(None, 1), budget=2, progress=True)
    assert "violation 17" in capsys.readouterr().err
