"""zosmooth and its peers, at their documented defaults but with no cap other than the budget."""

import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import optimize

import zosmooth as zo
from benchmarks.meter import Meter
from benchmarks.problems import Instance, Problem
from zosmooth._types import Array


@dataclass(frozen=True)
class Solver:
    """`run(meter, seed)` minimises until it stops or the meter stops it.

    On outside problems a slow peer gets `most_gradients` times d + 1 calls, however long they take.
    """

    name: str
    run: Callable[[Meter, int], object]
    random: bool = True
    most_gradients: float = np.inf
    scaled: bool = True

    def budget(self, problem: Problem) -> int:
        most = self.most_gradients if problem.instance.solved_gap else np.inf
        return int(min(problem.budget, most * (problem.dim + 1)))

    def given(self, instance: Instance) -> Instance:
        """The problem as this solver sees it.

        Most peers take all variables to be of one size, and their manuals ask users to scale them.
        So on outside problems they work in units of the box, or else of x0. NOMAD does that itself.
        """
        if instance.solved_gap is None or not self.scaled:
            return instance
        sizes = np.abs(instance.x0) if instance.bounds is None else np.ptp(instance.bounds, axis=0)
        return instance.in_units(np.where(sizes > 0, sizes, 1.0))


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
    """sigma is 1, or as pycma's manual advises a quarter of the variables' range, if known."""
    instance = meter.instance
    if instance.simplex or (instance.solved_gap and instance.bounds is None):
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


def bobyqa(meter: Meter, seed: int) -> None:
    """Py-BOBYQA takes no failed call, so it is given the worst value so far instead."""
    import pybobyqa

    worst = -np.inf

    def f(x: Array) -> float:
        nonlocal worst
        value = meter.extended(x[None])[0]
        worst = max(worst, value) if value < np.inf else worst
        return min(value, worst)

    instance = meter.instance
    with warnings.catch_warnings(action="ignore"):
        pybobyqa.solve(
            f, instance.x0, bounds=instance.bounds, maxfun=meter.budget, do_logging=False
        )


def scipy(method: str, caps: tuple[str, ...], meter: Meter, seed: int, **options: Any) -> None:
    """The differences of a gradient share the round of the value at their centre."""

    def differences(_: object, points: Iterable[Array]) -> Array:
        return meter.extended(np.array(list(points)), new_round=False)[:, None]

    options |= dict.fromkeys(caps, meter.budget)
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


def nomad(
    meter: Meter, seed: int, row: Callable[[Array], Array] | None = None, **more: Any
) -> None:
    instance, row = meter.instance, row or (lambda x: meter.extended(x[None]))
    bounds = instance.bounds and np.array(instance.bounds).tolist()
    task = {"x0": instance.x0.tolist(), "bounds": bounds, "budget": meter.budget, "seed": seed}
    serve_nomad(row, task | more)


def serve_nomad(row: Callable[[Array], Array], task: dict[str, Any]) -> None:
    """Answer the questions of NOMAD, which runs in a process of its own: see `remote.py`."""
    command = [sys.executable, "-I", Path(__file__).with_name("remote.py"), json.dumps(task)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with TemporaryDirectory() as folder, subprocess.Popen(command, cwd=folder, **pipes) as peer:
        try:
            for line in peer.stdout:
                print(*row(np.array(json.loads(line))), file=peer.stdin, flush=True)
            if peer.wait():
                raise RuntimeError(f"NOMAD failed with exit code {peer.returncode}.")
        finally:
            peer.kill()


SLOW_PEER_GRADIENTS = 100
OUTSIDE_PEERS = ("CMA-ES", "Nelder-Mead-adaptive", "BFGS", "COBYQA", "Py-BOBYQA", "NOMAD")
_CAPS = ("maxiter", "maxfev")

SOLVERS = {
    solver.name: solver
    for solver in [
        Solver("zosmooth", zosmooth, scaled=False),
        Solver("CMA-ES", pycma),
        Solver("CMA-ES-2d", pycma_wide),
        Solver("CMA-ES-diagonal", partial(pycma, CMA_diagonal=True)),
        Solver("BFGS", partial(scipy, "BFGS", ("maxiter",)), random=False),
        Solver("L-BFGS-B", partial(scipy, "L-BFGS-B", ("maxiter", "maxfun")), random=False),
        Solver("Powell", partial(scipy, "Powell", _CAPS), random=False),
        Solver("Nelder-Mead", partial(scipy, "Nelder-Mead", _CAPS), random=False),
        Solver(
            "Nelder-Mead-adaptive",
            partial(scipy, "Nelder-Mead", _CAPS, adaptive=True, xatol=0, fatol=0),
            random=False,
        ),
        Solver("COBYQA", partial(scipy, "COBYQA", _CAPS), False, SLOW_PEER_GRADIENTS),
        Solver("Py-BOBYQA", bobyqa, False, SLOW_PEER_GRADIENTS),
        Solver("NOMAD", nomad, most_gradients=SLOW_PEER_GRADIENTS, scaled=False),
    ]
}
