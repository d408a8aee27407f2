"""Problems with thousands of variables. All but two take time in proportion to d."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import sparse

from benchmarks.problems import tuning
from benchmarks.problems._base import Instance, Problem
from zosmooth._types import Array
from zosmooth.problems import Hinge
from zosmooth.readers.datasets import read_dataset

DIMS, GRADIENTS = (1000, 3000, 10_000), 100


def weighted_l1(d: int, rng: Generator) -> Instance:
    """|x - c|_1 with weights from 1 to 100."""
    c, weights = rng.standard_normal(d), np.geomspace(1, 100, d)
    return Instance(lambda X: np.abs(X - c) @ weights, np.zeros(d), 0.0, c)


def _system(d: int, spread: float, rng: Generator) -> tuple[sparse.csr_array, Array]:
    """2d equations in three variables each, whose units lie over this factor, and the solution."""
    columns = np.column_stack([np.tile(np.arange(d), 2), rng.integers(d, size=(2 * d, 2))]).ravel()
    units, rows = rng.permutation(np.geomspace(1, spread, d)), np.arange(2 * d).repeat(3)
    entries = rng.standard_normal(6 * d) * units[columns]
    return sparse.csr_array((entries, (rows, columns))), rng.standard_normal(d) / units


def scaled_l1_system(d: int, rng: Generator) -> Instance:
    """The absolute residuals of a sparse system, with units over a factor 100."""
    A, best = _system(d, 100, rng)
    return Instance(lambda X: np.abs(A @ (X - best).T).sum(axis=0), np.zeros(d), 0.0, best)


def scaled_squares(d: int, rng: Generator) -> Instance:
    """The squared residuals of the same."""
    A, best = _system(d, 100, rng)
    return Instance(lambda X: ((A @ (X - best).T) ** 2).sum(axis=0), np.zeros(d), 0.0, best)


def crescent(d: int, rng: Generator) -> Instance:
    """Chained Crescent II, which is not convex."""

    def f(X: Array) -> Array:
        a, b = X[:, :-1], X[:, 1:]
        return (np.abs(a**2 + (b - 1) ** 2 - 1) + b).sum(axis=1)

    return Instance(f, np.where(np.arange(d) % 2, 2.0, -1.5), 0.0, np.zeros(d))


def colon_cancer(file: Path) -> Instance:
    """The SVM with mu = 1e-4 on Alon et al.'s data. Its minimum is by Clarabel."""
    table = read_dataset(file)
    return Instance(Hinge(table.features, table.targets, mu=1e-4), np.zeros(2000), 3.15910491632e-6)


FAMILIES = tuning.l1, weighted_l1, tuning.lq, tuning.cb3, crescent, scaled_l1_system, scaled_squares


def sized(build: object, dim: int) -> Problem:
    return Problem(build.__name__, dim, build, calls_per_dim=GRADIENTS)


def problems(data: Path | None) -> list[Problem]:
    found = [sized(tuning.planted_lad, 1000)]
    if data and (file := data / "tables" / "colon-cancer.bz2").exists():
        found.append(
            Problem("colon-cancer", 2000, colon_cancer, calls_per_dim=GRADIENTS, file=file)
        )
    return found + [sized(build, dim) for dim in DIMS for build in FAMILIES]
