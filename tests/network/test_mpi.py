"""Real jobs of four ranks on this machine."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo
from tests.network import job

pytest.importorskip("mpi4py")


def launch(name, folder):
    """Run a job of `job.py`. mpiexec itself ends the ranks of one that hangs."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    assert mpiexec, "mpi4py is installed without an MPI: pip install mpich"
    local = {
        "UCX_TLS": "self,sm",
        "FI_PROVIDER": "shm",
        "HYDRA_IFACE": "lo",
        "OMP_NUM_THREADS": "1",
    }
    if sys.platform != "linux":
        local = {}
    done = subprocess.run(
        [mpiexec, "-n", "4", sys.executable, "-m", "tests.network.job", name, folder],
        cwd=Path(__file__).parents[2],
        env=os.environ | local | {"MPIEXEC_TIMEOUT": "240"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert "TIMED OUT" not in done.stdout
    return done


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    done = launch("agree", folder)
    assert done.returncode == 0, done.stdout
    return [pickle.loads((folder / f"{rank}.pickle").read_bytes()) for rank in range(4)]


def test_four_ranks_agree_with_one_process(ranks):
    for name, alone in job.runs().items():
        apart = [results[name] for results, _ in ranks]
        nodes = np.concatenate([np.array(each.nodes) for each in apart], axis=-2)
        assert nodes == pytest.approx(np.array(alone.nodes), abs=1e-10), name
        assert np.ptp(nodes, axis=-2).max() > 1e-8  # so that the order of the nodes is tested
        assert {each.status for each in apart} == {alone.status}
        assert {each.communications for each in apart} == {alone.communications}
        assert name == "stopped" or {each.nfev for each in apart} == {alone.calls_per_node}


def test_rows_go_only_to_neighbours(ranks):
    assert [sent for _, sent in ranks] == [{1, 3}, {0, 2}, {1, 3}, {0, 2}]


def test_one_rank_s_trouble_reaches_all(ranks):
    for rank, (results, _) in enumerate(ranks):
        assert results["undefined"].status == zo.Status.FAILED
        error = results["raised"]
        assert isinstance(error, ZeroDivisionError if rank == 2 else RuntimeError)
        assert rank == 2 or "node 2 failed" in str(error)
        assert error.result.nit == 4
        assert "ranks differ" in str(results["unlike"])
        assert "no checkpoint" in str(results["checkpoint"])
        assert "mpiexec -n 5" in str(results["size"])


@pytest.mark.parametrize(
    ("name", "message"),
    [("raises", "ZeroDivisionError"), ("dies", "signal 9"), ("never_starts", "budget must be")],
)
def test_a_failed_rank_ends_the_job_with_a_message(name, message, tmp_path):
    done = launch(name, tmp_path)
    assert done.returncode != 0
    assert message in done.stdout
