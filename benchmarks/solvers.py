"""zosmooth and its peers, at their documented defaults but with no cap other than the budget."""

import json
import os
import subprocess
import sys
import venv
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import optimize

import zosmooth as zo
from benchmarks.meter import Meter
from zosmooth._types import Array

NEVERGRAD = ("nevergrad==1.0.12", "numpy<2.3")


@dataclass(frozen=True)
class Solver:
    """`run(meter, seed)` minimises until it stops or the meter stops it."""

    name: str
    run: Callable[[Meter, int], object]
    random: bool = True
    seconds: float = np.inf


def zosmooth(meter: Meter, seed: int, **options: Any) -> None:
    """The run that `minimize` makes, by ask and tell so that the meter sees whole rounds."""
    instance = meter.instance
    if instance.simplex:
        options["domain"] = zo.Simplex()
    elif instance.bounds is not None:
        options["bounds"] = optimize.Bounds(*instance.bounds)
    optimizer = zo.Optimizer(instance.x0, budget=meter.budget, seed=seed, **options)
    while not optimizer.done:
        optimizer.tell(meter(optimizer.ask()))


def cma_strategy(x0: Array, seed: int, sigma: float = 1.0, **options: Any) -> Any:
    import cma

    options |= {"seed": seed + 1, "maxiter": np.inf, "verbose": -9}
    return cma.CMAEvolutionStrategy(x0, sigma, options)


def pycma(meter: Meter, seed: int, **options: Any) -> None:
    """sigma is 1, or the quarter of a domain's width that pycma's manual advises."""
    instance = meter.instance
    if instance.simplex:
        options["sigma"] = 0.25
    elif instance.bounds is not None:
        low, high = instance.bounds
        options |= {"sigma": 0.25, "CMA_stds": high - low, "bounds": [low, high]}
    strategy = cma_strategy(instance.x0, seed, **options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, meter.extended(np.array(points)).tolist())


def pycma_wide(meter: Meter, seed: int) -> None:
    pycma(meter, seed, popsize=2 * len(meter.instance.x0))


def scipy(method: str, caps: tuple[str, ...], meter: Meter, seed: int) -> None:
    """The differences of a gradient share the round of the value at their centre."""

    def differences(_: object, points: Iterable[Array]) -> Array:
        return meter.extended(np.array(list(points)), new_round=False)[:, None]

    options: dict[str, Any] = dict.fromkeys(caps, meter.budget)
    if method.endswith(("BFGS", "BFGS-B")):
        options["workers"] = differences
    bounds = None if method == "BFGS" else meter.instance.bounds
    with np.errstate(all="ignore"):
        optimize.minimize(
            lambda x: meter.extended(x[None])[0],
            meter.instance.x0,
            method=method,
            bounds=bounds and optimize.Bounds(*bounds),
            options=options,
        )


@cache
def nevergrad_python() -> Path:
    """The interpreter of Nevergrad's own environment: NGOpt fails on newer NumPy."""
    home = Path(__file__).parents[1] / ".venv-nevergrad"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(home, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *NEVERGRAD], check=True)
    return python


def remote(name: str, meter: Meter, seed: int) -> None:
    """Answer the questions of a peer that runs in a process of its own: see `remote.py`."""
    instance = meter.instance
    python = nevergrad_python() if name == "ngopt" else sys.executable
    bounds = instance.bounds and np.array(instance.bounds).tolist()
    task = {"x0": instance.x0.tolist(), "bounds": bounds, "budget": meter.budget, "seed": seed}
    command = [python, "-I", Path(__file__).with_name("remote.py"), name, json.dumps(task)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with TemporaryDirectory() as folder, subprocess.Popen(command, cwd=folder, **pipes) as peer:
        try:
            for line in peer.stdout:
                seconds, x = json.loads(line)
                meter.deadline -= seconds
                print(meter.extended(np.array([x]))[0], file=peer.stdin, flush=True)
            if peer.wait():
                raise RuntimeError(f"{name} failed with exit code {peer.returncode}.")
        finally:
            peer.kill()


SLOW_PEER_SECONDS = 15

SOLVERS = {
    solver.name: solver
    for solver in [
        Solver("zosmooth", zosmooth),
        Solver("CMA-ES", pycma),
        Solver("CMA-ES-2d", pycma_wide),
        Solver("CMA-ES-diagonal", partial(pycma, CMA_diagonal=True)),
        Solver("BFGS", partial(scipy, "BFGS", ("maxiter",)), random=False),
        Solver("L-BFGS-B", partial(scipy, "L-BFGS-B", ("maxiter", "maxfun")), random=False),
        Solver("Powell", partial(scipy, "Powell", ("maxiter", "maxfev")), random=False),
        Solver("Nelder-Mead", partial(scipy, "Nelder-Mead", ("maxiter", "maxfev")), random=False),
        Solver("COBYQA", partial(scipy, "COBYQA", ("maxiter", "maxfev")), False, SLOW_PEER_SECONDS),
        Solver("NGOpt", partial(remote, "ngopt"), seconds=SLOW_PEER_SECONDS),
        Solver("NOMAD", partial(remote, "nomad"), seconds=SLOW_PEER_SECONDS),
    ]
}
