"""Moré and Wild's 53 problems ("Benchmarking derivative-free optimization algorithms", 2009).

The residuals are optimagic's. As in that article, the minimum is the best value that any solver has
reached from the start: that of the point in `more_wild.json`. `python -m benchmarks.best_known`
looks for better ones.
"""

import json
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.problems._base import Instance, Problem
from benchmarks.problems._fits import LOSSES, Fit, Residuals
from zosmooth._types import Array

BUDGET = 300
"""In units of d + 1 calls."""

SOLVED_GAP = 1e-5

BEST_KNOWN = Path(__file__).with_suffix(".json")

CLIPPED = ("bard", "kowalik_osborne", "jennrich_sampson", "brown_almost_linear", "osborne")
"""Under l1 the authors evaluate these at max(x, 0)."""


@cache
def _collection() -> dict[str, tuple[Residuals, Array]]:
    import optimagic

    return {
        name.replace("_good_start", "").replace("_bad_start", ".far"): (
            problem["noise_free_fun"],
            problem["inputs"]["params"].astype(float),
        )
        for name, problem in optimagic.get_benchmark_problems("more_wild").items()
        if name != "brown_almost_linear_medium"  # optimagic's own addition
    }


def starts() -> dict[str, Array]:
    return {name: x0 for name, (_, x0) in _collection().items()}


def fit(name: str, loss: str) -> Fit:
    residuals = _collection()[name][0]
    if loss == "l1" and name.startswith(CLIPPED):
        return Fit(lambda x: residuals(np.maximum(x, 0)), loss)
    return Fit(residuals, loss)


@cache
def best_known() -> dict[str, list[float]]:
    return json.loads(BEST_KNOWN.read_text())


def _instance(name: str, loss: str, *_: object) -> Instance:
    own, best = fit(name, loss), np.array(best_known()[f"{loss}/{name}"])
    x0 = starts()[name]
    return Instance(own.f, x0, own.value(best), best, solved_gap=SOLVED_GAP, outputs=own.outputs)


def problems() -> list[Problem]:
    return [
        Problem.outside(f"more_wild/{loss}/{name}", len(x0), partial(_instance, name, loss), BUDGET)
        for loss in LOSSES
        for name, x0 in starts().items()
    ]
