"""The problems for small budgets: a sample of each other collection, and the real simulators.

Of each kind, every third function or model is held out.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.problems import constrained, engineering, mixed, outside, rough
from benchmarks.problems._base import Instance, Problem
from benchmarks.problems.restated import restated, tight

KINDS = {
    "bbob": "bbob",
    "boxed": "fits in a box",
    "free": "fits, unbounded",
    "squares": "terms, squared",
    "kinked": "terms, l1 and linf",
    "limits": "limits in a box",
    "hs": "Hock-Schittkowski",
    "mixed": "integers",
    "rugged": "rugged",
    "simulators": "simulators",
}


def _bbob(function: int, dim: int, rng: Generator) -> Instance:
    """From a random start, since the centre of the box favours some functions."""
    import cocoex

    f, side = cocoex.BareProblem("bbob", function, dim, 7), np.full(dim, 5.0)
    x0, best = rng.uniform(-4, 4, dim), np.array(f.best_parameter())
    return Instance(lambda X: np.array([f(x) for x in X]), x0, f.best_value(), best, (-side, side))


def _one_number(instance: Instance) -> Instance:
    return replace(instance, outputs=None)


def _with_useful_unit(instance: Instance) -> Instance:
    """The start may be infeasible, and f there far above its minimum or below it."""
    first = instance.outputs.at(instance.x0)[0]
    return replace(instance, unit=max(instance.unit, abs(first - instance.optimum)))


def _kind(
    kind: str,
    groups: Sequence[Sequence[Problem]],
    change: Callable[[Instance], Instance] = lambda same: same,
) -> Iterator[Problem]:
    for place, group in enumerate(groups):
        for problem in group:
            yield replace(
                problem,
                family=f"{kind}/{problem.family}",
                build=lambda *_, own=problem: change(own.instance),
                held_out=place % 3 == 2,
            )


def _fits(data: Path | None) -> Iterator[Problem]:
    """The first start of each model. One number is the sum of squares, l1 or linf in turn."""
    models: dict[str, list[Problem]] = {}
    for problem in outside(data):
        collection, _, name = problem.family.split("/")
        if not name.endswith((".2", ".far")):
            models.setdefault(f"{collection}/{name}", []).append(problem)
    losses = [models[name] for name in sorted(models)]
    for first in range(0, len(losses), 6):  # so that the same models are held out of each kind
        own, turn = losses[first : first + 6], first // 6
        one, other = own[:3], own[3:]
        boxed = [[restated(each[turn % 3], tight)] for each in one]
        yield from _kind("boxed", boxed, _one_number)
        yield from _kind("free", [[each[turn % 3]] for each in other], _one_number)
        yield from _kind("squares", [[each[0]] for each in (other if turn % 2 else one)])
        yield from _kind(
            "kinked", [[each[1 + turn // 2 % 2]] for each in (one if turn % 2 else other)]
        )


def problems(data: Path | None = None) -> list[Problem]:
    """NIST's regressions need the folder `data`."""
    bbob = [
        [Problem(f"f{n}", dim, partial(_bbob, n)) for dim in ((2, 10), (5, 20))[n // 3 % 2]]
        for n in range(1, 25)
    ]
    limited = constrained.problems()
    coco = [[each] for each in limited if each.family.startswith("coco/")]
    hs = [[each] for each in limited if each.family.startswith("hs/")]
    integers = [[mixed.coco(n, (5, 10)[n // 2 % 2], 7)] for n in range(1, 25, 2)]
    integers += [[each] for each in mixed.kinks() if each.dim == 8]
    rugged = [each for each in rough.problems() if each.family.startswith("rugged/")]
    found = [
        *_kind("bbob", bbob),
        *_fits(data),
        *_kind("limits", [coco[6 * (n // 2) + (n // 2 + 2 * (n % 2)) % 5] for n in range(18)]),
        *_kind("hs", hs[::5], _with_useful_unit),
        *_kind("mixed", integers, lambda own: replace(own, unit=None)),
        *_kind("rugged", [rugged[kind::8] for kind in (0, 1, 2, 4, 5, 7)]),
        *engineering.PROBLEMS,
    ]
    return sorted(found, key=lambda each: list(KINDS).index(each.family.partition("/")[0]))
