"""Hard instances, and what it really costs to solve them to a given accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

import zosmooth as zo


@dataclass(frozen=True)
class Instance:
    """A convex, 1-Lipschitz f on rows with minimum 0 in the domain, and the accuracy wanted."""

    f: Callable[[np.ndarray], np.ndarray]
    x0: np.ndarray
    domain: zo.Ball | zo.Simplex
    eps: float


class Trial(NamedTuple):
    product: float
    rounds: float
    calls: float
    factor: float
    setting: tuple[int, int]


def ridge(dim: int, pieces: int, seed: int) -> Instance:
    """The largest of `pieces` coordinates on the unit ball, the classical worst case.

    Its kinks have unit height, while along them it falls with slope only 1 / sqrt(pieces), which
    is 2 eps. The start is random, as the smoothed gradient at 0 points straight at the answer.
    """
    x0, depth = np.zeros(dim), pieces**-0.5
    x0[:pieces] = np.random.default_rng(seed).permutation(np.linspace(-1, 1, pieces))
    x0 *= 0.99 / np.linalg.norm(x0)
    return Instance(lambda rows: rows[:, :pieces].max(axis=1) + depth, x0, zo.Ball(1.0), depth / 2)


def weakest_weight(dim: int, pieces: int) -> Instance:
    """Raise the least of the first `pieces` weights of a point of the simplex, from its centre.

    An estimate has errors of unit size in every variable, while the slope that drains the idle
    ones is only 1 / pieces, which is 2 eps. Euclidean steps let those errors refill all d of them.
    """

    def f(rows: np.ndarray) -> np.ndarray:
        return 1 / pieces - rows[:, :pieces].min(axis=1)

    return Instance(f, np.full(dim, 1 / dim), zo.Simplex(), 1 / (2 * pieces))


def rounds_to_target(instance: Instance, scheme: zo.Smoothing, seed: int) -> float:
    """The first step after which the method's own answer is within eps; infinite if none is."""

    def arrived(now: zo.Result) -> bool:
        return bool(instance.f(now.iterate[None])[0] <= instance.eps)

    result = zo.minimize(
        instance.f,
        instance.x0,
        domain=instance.domain,
        method=scheme,
        budget=10**12,
        vectorized=True,
        seed=seed,
        callback=arrived,
    )
    return result.nit if arrived(result) else math.inf


def cheapest(
    instance: Instance, *, accelerated: bool, geometry: str, seed: int
) -> dict[str, float]:
    """Rounds and calls at the batch and the step that minimise their product.

    If rounds fall with the batch B as N + T / B, that is the knee B = T / N, where both counts
    are within a factor two of their least. The search walks downhill by factors of 2 and then of
    sqrt(2). It starts from the theory's step: with gamma = eps / 2, that is gamma / (2 sqrt(d)) for
    the accelerated method and gamma for mirror descent.
    """
    dim, gamma = len(instance.x0), instance.eps / 2
    method = zo.methods.ACSA if accelerated else zo.methods.MirrorDescent
    theory_step = gamma / (2 * math.sqrt(dim)) if accelerated else gamma
    trials: dict[tuple[int, int], Trial] = {}

    def attempt(setting: tuple[int, int], most_rounds: Callable[[int], float]) -> Trial:
        """The trial whose batch, and factor on the step, are these powers of sqrt(2)."""
        if setting not in trials:
            batch, factor = math.ceil(2 ** (setting[0] / 2)), 2 ** (setting[1] / 2)
            scheme = zo.Smoothing(
                method(factor * theory_step),
                gamma=gamma,
                batch=batch,
                geometry=geometry,
                steps=math.ceil(most_rounds(batch)),
                probe_outside=True,
            )
            rounds = rounds_to_target(instance, scheme, seed)
            calls = 2 * batch * rounds
            trials[setting] = Trial(rounds * calls, rounds, calls, factor, setting)
        return trials[setting]

    def promising(batch: int) -> float:
        """The rounds after which a trial can no longer beat the best one."""
        return math.sqrt(best.product / (2 * batch))

    patience = 8 * (dim**0.25 / instance.eps if accelerated else instance.eps**-2)
    for power in range(math.ceil(math.log2(dim)), 30, 2):
        if (best := attempt((power, 0), lambda _: patience)).rounds < math.inf:
            break
    else:
        raise RuntimeError("no batch reaches the target with the theory's step")

    for moves in (2, 0, -2), (1, 0, -1):
        centre = None
        while centre != best.setting:
            centre = best.setting
            for wider, longer in product(moves, moves):
                neighbour = max(centre[0] + wider, 0), centre[1] + longer
                best = min(best, attempt(neighbour, promising))
    return {"rounds": best.rounds, "calls": best.calls, "step factor": best.factor}
