"""A problem as users state it: in other units, or with bounds that are not active."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.problems._base import Instance, Problem


def rescaled(instance: Instance, rng: Generator) -> Instance:
    """Each variable is multiplied by a power of ten from 1e-6 to 1e6."""
    return instance.in_units(10.0 ** rng.integers(-6, 7, len(instance.x0)))


def signs(instance: Instance, rng: Generator) -> Instance:
    """Zero is a bound wherever the start and the minimiser lie on one side of it."""
    ends = np.array([instance.x0, instance.minimiser])
    low = np.where((ends > 0).all(axis=0), 0, -np.inf)
    return replace(instance, bounds=(low, np.where((ends < 0).all(axis=0), 0, np.inf)))


def tight(instance: Instance, rng: Generator) -> Instance:
    """The box from the start to the minimiser, widened by 10% to 30% of the larger of the two."""
    ends = np.array([instance.x0, instance.minimiser])
    below, above = rng.uniform(0.1, 0.3, ends.shape) * _sizes(instance)
    return replace(instance, bounds=(ends.min(axis=0) - below, ends.max(axis=0) + above))


def loose(instance: Instance, rng: Generator) -> Instance:
    """Each bound lies 1e3 to 1e12 times further from zero than it need."""
    below, above = 10.0 ** rng.integers(3, 13, (2, len(instance.x0))) * _sizes(instance)
    return replace(instance, bounds=(-below, above))


def _sizes(instance: Instance) -> np.ndarray:
    """A variable that starts at zero and ends within rounding of it has size 1."""
    sizes = np.abs([instance.x0, instance.minimiser]).max(axis=0)
    return np.where((instance.x0 == 0) & (sizes < 1e-6), 1.0, sizes)


STATEMENTS = (rescaled, signs, tight, loose)


def restated(problem: Problem, change: Callable[[Instance, Generator], Instance]) -> Problem:
    """The problem after a change, whose name goes before its own."""
    family = f"{change.__name__}/{problem.family}"
    return replace(problem, family=family, build=lambda dim, rng: change(problem.instance, rng))
