import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import zosmooth as zo
from zosmooth.cli.plan import plan


def test_version(cli):
    assert cli("--version")[:2] == (0, f"zosmooth {zo.__version__}\n")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "zosmooth", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in ("demo", "fit", "run", "plan", "plot"))
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert not loaded & {"pandas", "sklearn", "matplotlib", "torch", "rich.console"}


def test_the_help_of_a_command_shows_in_a_fresh_process():
    command = [sys.executable, "-m", "zosmooth", "run", "--help"]
    assert "--checkpoint FILE" in subprocess.check_output(command, text=True)


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    Path("t.csv").write_text("1,2\n")
    outcome = cli("fit t.csv --loss lad")
    assert outcome.code == 2
    assert sys.executable in outcome.err
    assert outcome.err.endswith(' -m pip install "zosmooth[data]"\n')


def test_plan_takes_every_argument_of_the_function():
    assert set(inspect.signature(zo.plan).parameters) <= set(inspect.signature(plan).parameters)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        ("--p 1 --domain simplex", {"p": 1, "domain": zo.Simplex()}),
        ("--mu 0.5 --feedback stochastic", {"mu": 0.5, "feedback": "stochastic"}),
        ("--feedback noisy --noise 0.1", {"feedback": "noisy", "noise": 0.1}),
        ("--dim 4,6 --lipschitz 1,2", {"dim": (4, 6), "lipschitz": (1, 2)}),
        ("--method clipped-sstm", {"method": zo.methods.Clipped(zo.methods.SSTM())}),
        (
            "--method varag --minibatches 8 --feedback stochastic",
            {"method": zo.methods.Varag(8), "feedback": "stochastic"},
        ),
        ("--estimator l1-sphere", {"estimator": "l1-sphere"}),
        ("--bounds -1:1", {"domain": zo.Box(-1, 1)}),
        ("--domain ball:2 --probe-outside", {"domain": zo.Ball(2), "probe_outside": True}),
    ],
)
def test_plan_prints_the_plan(cli, options, arguments):
    expected = zo.plan(**{"dim": 10, "eps": 0.05, "lipschitz": 1, "radius": 1} | arguments)
    command = f"plan --dim 10 --eps 0.05 --lipschitz 1 --radius 1 {options}"
    printed = cli(command, "--json").json
    for name in ("method", "proved", "rounds", "batch", "calls", "max_noise"):
        assert printed[name] == getattr(expected, name)
    assert f"{expected.calls:,}" in cli(command).out


def test_plan_says_what_probing_outside_would_save(cli):
    command = "plan --dim 100 --eps 0.05 --lipschitz 1 --radius 1"
    outside = zo.plan(dim=100, eps=0.05, lipschitz=1, radius=1)
    assert f"in {outside.rounds} rounds" in cli(command, "--bounds -1:1").out
    assert "outside" not in cli(command).out + cli(command, "--bounds -1:1 --probe-outside").out


@pytest.mark.parametrize(
    "edges", ["a b\nb c\nc d\nd a\n", "\ufeffa,b\r\n\r\nb;c\r\nc\td {}\r\nd, a # closes it"]
)
def test_plan_prices_a_network(cli, edges):
    nx = pytest.importorskip("networkx")
    Path("ring.txt").write_bytes(edges.encode())
    expected = zo.plan(dim=3, eps=0.1, lipschitz=1, radius=1, network=nx.cycle_graph(4))
    outcome = cli("plan --dim 3 --eps 0.1 --lipschitz 1 --radius 1 --network ring.txt")
    assert f"{expected.communications:,}  rounds of messages" in outcome.out


def test_half_an_edge_is_refused(cli):
    pytest.importorskip("networkx")
    Path("ring.txt").write_text("a b\nb c\nc-a\n")
    outcome = cli("plan --dim 3 --eps 0.1 --lipschitz 1 --radius 1 --network ring.txt")
    assert (outcome.code, "ring.txt, line 3" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--eps -1", "eps must be"),
        ("--dim 2.5", "whole number"),
        ("--lipschitz 1,2", "lipschitz"),
        ("--method newton", "'acsa'"),
        ("--method varag", "--minibatches"),
    ],
)
def test_plan_refuses_nonsense(cli, options, message):
    outcome = cli("plan --dim 10 --eps 0.1 --lipschitz 1 --radius 1", options)
    assert outcome.code == 2
    assert message in outcome.err
