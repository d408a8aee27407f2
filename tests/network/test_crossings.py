"""Networks together with programs, SciPy, bounds and rounded output."""

import numpy as np
import pytest
import scipy.optimize

import zosmooth as zo
from tests.programs import DISTANCE, HANG, assert_all_ended, needs_posix, write_program

PAIR = pytest.importorskip("networkx").path_graph(2)


def distance(x, goal=(0.3, 0.8)):
    return np.abs(x - goal).sum()


@needs_posix
def test_programs_get_flat_points_in_blocks(tmp_path):
    program = write_program(tmp_path, f'wc -l < "$points" >> "$here/sizes"\n{DISTANCE}')
    networks = [zo.Command([program], block=4)] * 2, [lambda x: distance(x.ravel(), (1, -2))] * 2
    ours, expected = (
        zo.minimize(zo.Network(each, PAIR), [[0], [0]], budget=40, seed=0) for each in networks
    )
    assert ours.nodes == pytest.approx(expected.nodes)
    assert max(map(int, (tmp_path / "sizes").read_text().split())) == 4


@needs_posix
def test_a_timeout_kills_the_programs(tmp_path):
    network = zo.Network([zo.Command([write_program(tmp_path, HANG)])] * 2, PAIR)
    with pytest.raises(RuntimeError, match="past the timeout"):
        zo.minimize(network, [0], budget=2, timeout=1, workers=2)
    assert_all_ended(tmp_path)


def test_scipy_passes_its_args_to_every_node():
    network, options = zo.Network([distance] * 2, PAIR), {"seed": 0, "maxfev": 600}
    result = scipy.optimize.minimize(network, [0], (2.0,), zo.scipy_method, options=options)
    assert result.nodes == pytest.approx(2, abs=1e-3)


def test_a_minimum_close_to_a_bound_is_found():
    network = zo.Network([distance] * 2, PAIR)
    assert zo.minimize(network, [0, 0], bounds=[(0, 1)] * 2, budget=1500, seed=0).fun < 1e-4


def test_rounded_output_converges():
    network = zo.Network([lambda x: round(distance(x), 1)] * 2, PAIR)
    result = zo.minimize(network, [0, 0], seed=0)
    assert (result.status, result.fun) == (zo.Status.CONVERGED, 0)
