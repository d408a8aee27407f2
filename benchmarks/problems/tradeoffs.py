"""Problems with several objectives, in a box. Of each kind, every third is held out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from zosmooth._types import Array


class Stated(NamedTuple):
    """`at(x)` gives the objectives, and then `limits` numbers that must not exceed 0.

    `front` is a dense sample of the true one, if that is known.
    """

    at: Callable[[Array], Array]
    low: Array
    high: Array
    x0: Array
    objectives: int
    limits: int = 0
    front: Array | None = None


@dataclass(frozen=True)
class Tradeoff:
    name: str
    build: Callable[[], Stated]
    held_out: bool = False


def _start(low: Array, high: Array) -> Array:
    """A random one, since the middle of the box solves some of these."""
    return np.random.default_rng(0).uniform(low, high)


@cache
def _pymoo(name: str, exact: bool = True, **size: int) -> Stated:
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    own, front = get_problem(name, **size), None

    def at(x: Array) -> Array:
        return np.concatenate(own.evaluate(x, return_values_of=["F", "G"]))

    if exact and own.n_obj == 2:
        front = own.pareto_front(2000) if name != "zdt3" else own.pareto_front(n_points=2000)
    elif exact:
        front = own.pareto_front(get_reference_directions("das-dennis", own.n_obj, n_partitions=40))
    low, high = own.xl.astype(float), own.xu.astype(float)
    return Stated(at, low, high, _start(low, high), own.n_obj, own.n_ieq_constr, front)


@cache
def _biobj(function: int, dim: int = 5) -> Stated:
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "", f"dimensions:{dim} instance_indices:1")
    f, side = suite[function - 1], np.full(dim, 5.0)
    return Stated(lambda x, suite=suite: f(x), -side, side, _start(-side, side), 2)


@cache
def _kinked(dim: int, worst: bool) -> Stated:
    """The l1 misfits to two sets of data, or one's l1 and the other's worst. An LP gives the
    front."""
    rng = np.random.default_rng(dim)
    A = rng.standard_normal((2, 2 * dim, dim))
    b = np.einsum("kij,kj->ki", A, rng.uniform(-2, 2, (2, dim))) + rng.normal(0, 0.3, (2, 2 * dim))

    def at(x: Array) -> Array:
        first, second = np.abs(A @ x - b)
        return np.array([first.sum(), second.max() if worst else second.sum()])

    slack = np.eye(4 * dim)
    if worst:
        slack[2 * dim :] = slack[2 * dim]
    rows, both = np.vstack(A), b.ravel()
    matrix, front = np.block([[rows, -slack], [-rows, -slack]]), []
    for weight in np.geomspace(1e-3, 1e3, 300):
        costs = np.r_[np.zeros(dim), np.ones(2 * dim), np.full(2 * dim, weight)]
        bounds = [(-5, 5)] * dim + [(0, None)] * (4 * dim)
        front.append(at(linprog(costs, matrix, np.r_[both, -both], bounds=bounds).x[:dim]))
    corners = np.array(front)
    dense = corners[:-1] + np.linspace(0, 1, 30)[:, None, None] * np.diff(corners, axis=0)
    side = np.full(dim, 5.0)
    return Stated(at, -side, side, _start(-side, side), 2, front=dense.reshape(-1, 2))


@cache
def airfoil() -> Stated:
    """NeuralFoil: the drags, in counts, at lifts of 0.2 and 1.1, from a NACA 2412."""
    import aerosandbox
    import neuralfoil

    naca, angles = aerosandbox.Airfoil("naca2412").to_kulfan_airfoil(), np.linspace(-6, 12, 37)
    # The highest lift, the moment, the network's confidence, and the thickness at three stations.
    least = np.array([1.15, -0.1, 0.9, 0.115, 0.014, 0.035])
    units = np.array([0.1, 0.02, 0.1, 0.01, 0.005, 0.01])

    def at(x: Array) -> Array:
        shape = {"upper_weights": x[:8], "lower_weights": x[8:16], "leading_edge_weight": x[16]}
        shape["TE_thickness"] = 0.0
        polar = neuralfoil.get_aero_from_kulfan_parameters(shape, angles, 1e6, model_size="large")
        lifts = np.maximum.accumulate(polar["CL"])
        drags, moments, trust = (
            np.interp([0.2, 1.1], lifts, polar[name])
            for name in ("CD", "CM", "analysis_confidence")
        )
        thickness = aerosandbox.KulfanAirfoil(**shape).local_thickness(np.array([0.33, 0.9, 0.02]))
        outputs = np.r_[lifts[-1], moments[0], trust.min(), thickness]
        return np.r_[1e4 * drags, (least - outputs) / units]

    low = np.r_[np.full(8, 0.02), np.full(8, -0.35), -0.5]
    high = np.r_[np.full(8, 0.5), -0.03, np.full(7, 0.3), 0.5]
    x0 = np.r_[naca.upper_weights, naca.lower_weights, naca.leading_edge_weight]
    return Stated(at, low, high, x0, 2, 6)


def _kind(kind: str, builds: dict[str, Callable[[], Stated]]) -> Iterator[Tradeoff]:
    for place, (name, build) in enumerate(builds.items()):
        yield Tradeoff(f"{kind}/{name}", build, held_out=place % 3 == 2)


PROBLEMS = [
    *_kind("ZDT", {str(n): partial(_pymoo, f"zdt{n}", n_var=8) for n in (1, 2, 3, 4, 6)}),
    *_kind(
        "DTLZ",
        {str(n): partial(_pymoo, f"dtlz{n}", n < 5, n_var=6, n_obj=3) for n in (2, 7, 4, 1, 5, 6)},
    ),
    *_kind("bbob-biobj", {f"f{n}": partial(_biobj, n) for n in (1, 2, 4, 9, 11, 20, 28, 36, 46)}),
    *_kind(
        "constrained",
        {
            name: partial(_pymoo, name, False)
            for name in ("bnh", "osy", "tnk", "welded_beam", "carside", "truss2d")
        },
    ),
    *_kind(
        "kinked",
        {
            f"{'linf' if worst else 'l1'}-{d}": partial(_kinked, d, worst)
            for d in (3, 6, 9)
            for worst in (False, True)
        },
    ),
    Tradeoff("airfoil/two drags", airfoil),
]
