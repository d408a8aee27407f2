import numpy as np
import pytest

import zosmooth as zo
from zosmooth.cli import main
from zosmooth.plot import plot_progress

pyplot = pytest.importorskip("matplotlib.pyplot")
pyplot.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def exact():
    return zo.minimize(lambda x: 1 + np.abs(x - 1).sum(), [0, 0], budget=100, seed=0)


def test_the_panels_show_the_history(exact):
    figure = plot_progress(exact, optimum=1)
    for axes, column in zip(figure.axes, ["nfev", "rounds", "time"], strict=True):
        np.testing.assert_array_equal(axes.lines[0].get_xdata(), exact.history[column])
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), exact.history["fun"] - 1)
        assert axes.get_yscale() == "log"


def test_a_mean_of_probes_is_not_shown_as_f(exact):
    f = zo.Stochastic(lambda x, seed: np.abs(x).sum() + seed % 3)
    noisy = zo.minimize(f, [1, 1], budget=200, seed=0)
    figure = plot_progress([exact, noisy], against="calls")
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["run 1 (best so far)", "run 2 (mean of probes)"]


def test_an_unknown_cost_is_refused(exact):
    with pytest.raises(ValueError, match="'calls', 'rounds', 'time'"):
        plot_progress(exact, against="money")


def test_the_command_draws_saved_results_whatever_their_names(exact, tmp_path):
    files = [str(tmp_path / name) for name in ("_first.npz", "$^^$.npz")]
    for file in files:
        exact.save(file)
    with pytest.raises(SystemExit) as exit:
        main(["plot", *files, "--against", "rounds", "-o", str(tmp_path / "p.svg")])
    assert exit.value.code == 0
    drawn = (tmp_path / "p.svg").read_text()
    assert all(text in drawn for text in ("_first (", "$^^$ (", "sequential rounds"))


def test_a_violation_is_drawn_below_the_value():
    result = zo.minimize(lambda x: (x.sum(), x @ x), [3, 1], limits=(None, 1), seed=0)
    above, below = plot_progress(result, against="calls").axes
    assert (above.lines[0].get_ydata() == result.history["fun"]).all()
    assert (below.lines[0].get_ydata() == result.history["maxcv"]).all()
