"""A batch job for each call, on a real SLURM."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo
from tests.programs import write_program
from tests.slurm import INSTALLED, Cluster, until
from zosmooth.evaluation.slurm import causes, jobs


@pytest.fixture(scope="module")
def cluster():
    if not INSTALLED:
        pytest.skip("needs SLURM: slurmctld, slurmd, slurm-client and munge")
    with tempfile.TemporaryDirectory() as home:  # a socket's path must be short
        own = Cluster(Path(home))
        try:
            own.open()
            yield own
        finally:
            own.close()


@pytest.fixture
def slurm(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(cluster.settings))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(jobs, "POLLS", (0.3, 0.5))
    monkeypatch.setattr(jobs, "DISK_SECONDS", 1.0)
    yield cluster
    cluster.clear()


def test_a_function_makes_the_run_that_it_makes_here(slurm, tmp_path):
    def f(x):
        assert (os.environ.get("SLURM_CPUS_PER_TASK", "1"), Path.cwd()) == ("1", tmp_path)
        return np.abs(x - [1, 2]).sum()

    before, text = len(slurm.jobs()), "$(touch hit)\n`touch hit`; touch hit"
    site = zo.Slurm(4, "100% $(touch hit)", cpus_per_task=1, comment=text, requeue=True)
    there = zo.minimize(f, [0, 0], budget=7, seed=0, workers=site)
    here = zo.minimize(f, [0, 0], budget=7, seed=0)
    assert there.evaluations.values.tolist() == here.evaluations.values.tolist()
    assert (len(slurm.jobs()) - before, list(tmp_path.iterdir())) == (7, [])


def test_each_way_in_which_a_job_ends_is_a_failed_call_with_its_cause(slurm, tmp_path):
    def f(x):
        job, first = os.environ["SLURM_JOB_ID"], "SLURM_RESTART_COUNT" not in os.environ
        if x[0]:
            subprocess.run(["scancel", job], check=True)
        if x[1]:
            os._exit(3)
        if x[3] and first:
            again = f"scontrol requeue {job}; sleep 1; scontrol update job={job} StartTime=now"
            subprocess.run(["sbatch", "--output=/dev/null", "--wrap", again], check=True)
        time.sleep(60 * bool(x[0] or x[2] or (x[3] and first)))
        return x.sum()

    options = {"workers": zo.Slurm(4), "timeout": 6, "width": 4, "seed": 0}
    with zo.Optimizer(np.zeros(4), budget=12, checkpoint="run.npz", width=4, seed=0) as optimizer:
        optimizer.tell([0, 0], optimizer.ask())
    stop = {"callback": lambda result: True, "checkpoint": "run.npz"}
    result = zo.minimize(f, np.zeros(4), budget=12, **options, **stop)
    assert result.failures == {
        "its job was cancelled": 1,
        "its job ended with no result": 1,
        "it ran past the timeout of 6 s": 1,
    }
    assert result.nfev == 6
    assert len(list(tmp_path.glob("zosmooth-jobs/failed-*/slurm.txt"))) == 3


def test_a_refusal_has_the_words_of_sbatch(slurm, tmp_path):
    with pytest.raises(RuntimeError, match="invalid partition specified: gpu"):
        zo.minimize(np.sum, [0, 0], workers=zo.Slurm(2, partition="gpu"))
    assert not list(tmp_path.iterdir())


PROBLEM = """
command = ["./simulate", "{{a}}", "{{b}}"]
budget = 8
workers = 3
checkpoint = "run.npz"
[variables]
a = 1.0
b = 1.0
[slurm]
time = "5:00"
"""

PROGRAM = """echo $SLURM_JOB_ID >> "$here/calls"
while [ -e "$here/hold" ] && [ $(wc -l < "$here/calls") -gt 2 ]; do sleep 0.1; done
awk "BEGIN { print ($1 - 2)^2 + $2^2 }"
"""


def listen():
    """Tests that run in the background, or under nohup, would pass on deafness to these."""
    for number in signal.SIGINT, signal.SIGHUP:
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.parametrize(
    ("ending", "flags"),
    [(signal.SIGINT, []), (signal.SIGHUP, []), (signal.SIGKILL, ["--asynchronous"])],
)
def test_the_same_command_finds_its_jobs_again(slurm, tmp_path, ending, flags):
    write_program(tmp_path, PROGRAM, "simulate")
    (tmp_path / "problem.toml").write_text(PROBLEM)
    (hold := tmp_path / "hold").touch()
    (calls := tmp_path / "calls").touch()
    argv, before = [sys.executable, "-m", "zosmooth", "solve", "problem.toml", *flags], slurm.jobs()
    with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as run:
        try:
            until(lambda: len(calls.read_text().split()) > 2)
            run.send_signal(ending)
            said = " ".join(run.communicate(timeout=60)[1].split())
        finally:
            run.kill()
    assert ending == signal.SIGKILL or calls.read_text().split()[2] in said.split("scancel")[1]

    if ending == signal.SIGHUP:  # these jobs end while no run is there
        hold.unlink()
        until(lambda: not slurm.jobs("pending,running"))
    with subprocess.Popen([*argv, "--json"], stdout=subprocess.PIPE) as run:
        time.sleep(2 * hold.exists())
        hold.unlink(missing_ok=True)
        result = json.loads(run.communicate()[0])
    assert (result["nfev"], result["nfail"]) == (8, 0)
    assert len(calls.read_text().split()) == len(slurm.jobs()) - len(before) == 8
    assert not (tmp_path / "zosmooth-jobs").exists()


def test_a_job_whose_id_was_never_saved_is_not_submitted_again(slurm, monkeypatch):
    def cut_off(self, name, folder):
        submit(self, name, folder)
        raise KeyboardInterrupt

    submit, before = zo.Slurm._submit, len(slurm.jobs())
    options = {"workers": zo.Slurm(2), "budget": 3, "checkpoint": "run.npz"}
    with monkeypatch.context() as patch:
        patch.setattr(zo.Slurm, "_submit", cut_off)
        assert zo.minimize(np.sum, [0], **options).status == zo.Status.INTERRUPTED
    assert zo.minimize(np.sum, [0], **options).nfev == len(slurm.jobs()) - before == 3


def test_with_no_checkpoint_an_interrupted_run_cancels_its_jobs(slurm, monkeypatch, tmp_path):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(jobs.Jobs, "_ask", interrupt)
    zo.minimize(np.sum, [0], workers=zo.Slurm(2, hold=True))
    assert (slurm.jobs("pending"), list(tmp_path.iterdir())) == ([], [])


def test_it_rides_out_a_controller_that_does_not_answer(slurm, monkeypatch):
    def restart(self, error):
        wait_for(self, error)
        if "slurmctld" not in slurm.daemons:
            slurm.start("slurmctld", "-D")

    wait_for = jobs.Jobs._wait_for
    monkeypatch.setattr(jobs.Jobs, "_wait_for", restart)
    slurm.stop("slurmctld")
    with pytest.warns(UserWarning, match="SLURM does not answer"):
        result = zo.minimize(np.sum, [0], budget=2, workers=zo.Slurm(2))
    assert (result.nfev, result.nfail) == (2, 0)


@pytest.mark.parametrize("kind", ["slurm", "local"])
def test_the_executors_of_submitit(slurm, kind):
    executor = pytest.importorskip("submitit").AutoExecutor("logs/%j", cluster=kind)
    executor.update_parameters(timeout_min=5)
    result = zo.minimize(np.sum, [3], budget=1, workers=executor)
    assert (result.fun, result.nfail) == (3, 0)


@pytest.mark.parametrize(
    ("state", "output", "cause"),
    [
        ("TIMEOUT", "", "time limit"),
        ("OUT_OF_MEMORY", "", "out of memory"),
        (
            causes.GONE,
            "slurmstepd: error: *** JOB 4 ON a CANCELLED AT 10:00 DUE TO TIME LIMIT ***",
            "time limit",
        ),
        (causes.GONE, "slurmstepd: error: *** JOB 4 ON a CANCELLED AT 10:00 ***", "cancelled"),
        ("FAILED", "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=4.batch.", "memory"),
    ],
)
def test_the_cause_is_known_with_or_without_accounts(tmp_path, state, output, cause):
    (tmp_path / "slurm.txt").write_text(output)
    assert cause in causes.stopped(state, tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"wrap": "ls"}, "wrap cannot be given"),
        ({"arr": "1-9"}, "array cannot be given"),
        ({"time=1 --wait": 1}, "not the name"),
        ({"job_name": "a b"}, "job-name"),
        ({"jobs": 0}, "jobs must be"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        zo.Slurm(**options)


@pytest.mark.filterwarnings("ignore:The Dask cluster has no workers")
def test_the_recipe_for_dask_jobqueue(slurm):
    pytest.importorskip("dask_jobqueue")
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text()
    recipe = page.split("```py\n")[-1].partition("```")[0]
    on_loopback = {
        "jobqueue.slurm.scheduler-options": {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
        },
        "jobqueue.slurm.worker-extra-args": ["--host 127.0.0.1", "--dashboard-address 127.0.0.1:0"],
    }
    names = {"zo": zo, "x0": [0, 0], "f": lambda x: np.abs(x - [1, 2]).sum()}
    with pytest.importorskip("dask").config.set(on_loopback):
        exec(recipe, names)
    assert names["result"].fun < 1e-3
