"""Random functions that other people wrote, and a small quantum circuit. The mean is minimised."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks.problems import more_wild
from zosmooth._types import Array

SIMOPT_BEST = Path(__file__).with_name("simopt.json")
REPLICATIONS = 4000
"""An answer to a SimOpt problem is scored on so many seeds, which no run is given."""

MORE_WILD_NOISE = {"additive": 0.01, "relative": 0.1}


@dataclass(frozen=True)
class Simulator:
    """`sample(x, seed)` is one call. Gaps below `resolution` count as that."""

    sample: Callable[[Array, int], float]
    mean: Callable[[Array], float]
    x0: Array
    optimum: float
    budget: int
    bounds: tuple[Array, Array] | None = None
    resolution: float = 1e-8
    simopt: Any = None
    """SimOpt's own object, if the problem is one of theirs."""

    @cached_property
    def start(self) -> float:
        return self.mean(self.x0)

    def gap(self, value: float) -> float:
        gap = (value - self.optimum) / (self.start - self.optimum)
        return float(np.clip(np.nan_to_num(gap, nan=np.inf), self.resolution, 1 / self.resolution))


@dataclass(frozen=True)
class Case:
    """`build(seed)` gives the problem for one run. With `shared`, a solver may choose the seeds."""

    name: str
    build: Callable[[int], Simulator]
    shared: bool


@cache
def _simopt(name: str) -> Simulator:
    os.environ["MRG32K3A_BACKEND"] = "rust"
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory

    problem = problem_directory[name]()

    def sample(x: Array, seed: int, stream: int = 1) -> float:
        solution = Solution(tuple(x.tolist()), problem)
        places = ([stream, i, int(seed)] for i in range(problem.model.n_rngs))
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=place) for place in places], copy=False)
        problem.simulate(solution)
        return -problem.minmax[0] * solution.objectives[0, 0]

    def mean(x: Array) -> float:
        return float(np.mean([sample(x, seed, stream=0) for seed in range(REPLICATIONS)]))

    x0 = np.array(problem.factors["initial_solution"], dtype=float)
    bounds = tuple(np.array([problem.lower_bounds, problem.upper_bounds], dtype=float))
    best = mean(np.array(json.loads(SIMOPT_BEST.read_text())[name]))
    return Simulator(sample, mean, x0, best, problem.factors["budget"], bounds, 1e-3, problem)


def _bbob(function: int, seed: int, dim: int = 5) -> Simulator:
    """COCO draws the noise itself, and hides the value beneath it.

    Every third function has the same values as the two before it, but for a constant and for
    outliers in at most a fifth of its calls. So its median gives them.
    """
    import cocoex

    which = f"dimensions:{dim} instance_indices:{seed + 1}"
    suite = cocoex.Suite("bbob-noisy", "", which)  # this also rewinds the noise
    f, sibling = suite[function - 101], suite[(function - 101) // 3 * 3 + 2]
    core = (1, 8, 1, 8, 7, 10, 14, 17, 19, 21)[(function - 101) // 3]
    optimum = cocoex.BareProblem("bbob", core, dim, seed + 1).best_value()

    def mean(x: Array) -> float:
        return float(np.median([sibling(x) for _ in range(51)])) - (10 if function < 107 else 1000)

    bounds = np.full(dim, -5.0), np.full(dim, 5.0)
    return Simulator(lambda x, _: f(x), mean, np.zeros(dim), optimum, 500 * dim, bounds)


@cache
def _more_wild(name: str, noise: str) -> Simulator:
    """Each residual has normal noise of its own, as in Cartis et al., "Improving the Flexibility
    and Robustness of Model-Based Derivative-Free Optimization Solvers" (2019)."""
    fit, level = more_wild.fit(name, "squares"), MORE_WILD_NOISE[noise]

    def parts(x: Array) -> tuple[Array, Array]:
        r = fit.residuals(x)
        return r, level * (r if noise == "relative" else np.ones(len(r)))

    @np.errstate(all="ignore")
    def sample(x: Array, seed: int) -> float:
        r, deviations = parts(x)
        r = r + deviations * np.random.default_rng(seed).standard_normal(len(r))
        return float(r @ r)

    @np.errstate(all="ignore")
    def mean(x: Array) -> float:
        return float(np.square(parts(x)).sum())

    x0, best = more_wild.starts()[name], np.array(more_wild.best_known()[f"squares/{name}"])
    return Simulator(sample, mean, x0, mean(best), 100 * (len(x0) + 1))


@cache
def _circuit(shots: int, qubits: int = 4, layers: int = 3) -> Simulator:
    """The energy of a transverse-field Ising chain, in a state made by layers of Y rotations with
    controlled Z gates between them. A call measures `shots` times in each of two bases."""
    spins = 1 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits)[::-1] & 1)
    gates = np.where((spins[:, :-1] < 0) & (spins[:, 1:] < 0), -1, 1).prod(axis=1)
    hadamard = reduce(np.kron, [np.array([[1, 1], [1, -1]]) / 2**0.5] * qubits)
    energies = -np.array([(spins[:, :-1] * spins[:, 1:]).sum(axis=1), spins.sum(axis=1)])

    def chances(x: Array) -> Array:
        state, (cos, sin) = np.eye(2**qubits)[0], (np.cos(x / 2), np.sin(x / 2))
        for k, rotation in enumerate(np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)):
            state = state * gates if k and not k % qubits else state
            state = (rotation @ state.reshape(2, -1)).T.reshape(-1)  # the next qubit comes first
        return np.array([state, hadamard @ state]) ** 2

    def sample(x: Array, seed: int) -> float:
        draws = np.random.default_rng(seed).random((2, shots))
        outcomes = map(np.searchsorted, chances(x).cumsum(axis=1)[:, :-1], draws)
        return float(sum(own[found].mean() for own, found in zip(energies, outcomes, strict=True)))

    def mean(x: Array) -> float:
        return float((chances(x) * energies).sum())

    x0, *others = np.random.default_rng(0).uniform(-np.pi, np.pi, (10, qubits * layers))
    optimum = min(minimize(mean, start).fun for start in [x0, *others])
    return Simulator(sample, mean, x0, optimum, 300 * len(x0))


def cases() -> list[Case]:
    seeded = {
        **{f"simopt/{n}": partial(_simopt, n) for n in json.loads(SIMOPT_BEST.read_text())},
        **{f"circuit/{shots} shots": partial(_circuit, shots) for shots in (10, 1000)},
        **{
            f"{noise}/{name}": partial(_more_wild, name, noise)
            for noise in MORE_WILD_NOISE
            for name in more_wild.starts()
        },
    }
    return [
        *(
            Case(name + ", shared" * shared, lambda _, build=build: build(), shared)
            for name, build in seeded.items()
            for shared in (True, False)
        ),
        *(Case(f"bbob/f{number}", partial(_bbob, number), False) for number in range(101, 131)),
    ]
