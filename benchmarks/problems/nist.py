"""The 27 nonlinear regressions of NIST's Statistical Reference Datasets, from both starts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from numpy.polynomial.polynomial import polyval

from benchmarks.problems._base import Instance, Problem
from benchmarks.problems._fits import LOSSES, Fit
from zosmooth._types import Array

BUDGET = 500
"""In units of d + 1 calls."""


def _saturating(b: Array, x: Array) -> Array:
    return b[0] * (1 - exp(-b[1] * x))


def _chwirut(b: Array, x: Array) -> Array:
    return exp(-b[0] * x) / (b[1] + b[2] * x)


def _enso(b: Array, x: Array) -> Array:
    def cycle(period: float, c: float, s: float) -> Array:
        return c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period)

    return b[0] + cycle(12, *b[1:3]) + cycle(*b[3:6]) + cycle(*b[6:9])


def _gauss(b: Array, x: Array) -> Array:
    peaks = b[2] * exp(-(((x - b[3]) / b[4]) ** 2)) + b[5] * exp(-(((x - b[6]) / b[7]) ** 2))
    return b[0] * exp(-b[1] * x) + peaks


def _rational(b: Array, x: Array) -> Array:
    above = len(b) // 2 + 1
    return polyval(x, b[:above]) / (1 + x * polyval(x, b[above:]))


def _lanczos(b: Array, x: Array) -> Array:
    return exp(-np.outer(x, b[1::2])) @ b[0::2]


MODELS: dict[str, Callable[..., Array]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturating,
    "Chwirut1": _chwirut,
    "Chwirut2": _chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _enso,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": _gauss,
    "Gauss2": _gauss,
    "Gauss3": _gauss,
    "Hahn1": _rational,
    "Kirby2": _rational,
    "Lanczos1": _lanczos,
    "Lanczos2": _lanczos,
    "Lanczos3": _lanczos,
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": _saturating,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
    "Thurber": _rational,
}


@dataclass(frozen=True, eq=False)
class Regression:
    name: str
    starts: Array
    certified: Array
    certified_squares: float
    response: Array
    predictors: Array

    def residuals(self, b: Array) -> Array:
        return MODELS[self.name](b, *self.predictors) - self.response


@cache
def read(file: Path) -> Regression:
    text = file.read_text()
    table = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)", text, re.MULTILINE)).T
    squares = float(re.findall(r"Residual Sum of Squares:\s*(\S+)", text)[0])
    response, *predictors = np.loadtxt(text.splitlines()[60:]).T
    response = np.log(response) if "log[y]" in text else response
    return Regression(file.stem, table[:2], table[2], squares, response, np.array(predictors))


@cache
def _minimiser(regression: Regression, loss: str) -> Array:
    return Fit(regression.residuals, loss).minimiser_near(regression.certified)


def _instance(regression: Regression, start: int, loss: str, *_: object) -> Instance:
    """The minimum is the one next to the certified parameters."""
    fit, x0 = Fit(regression.residuals, loss), regression.starts[start - 1]
    best = _minimiser(regression, loss)
    optimum, first = fit.value(best), fit.value(x0)
    solved = (1e-3 * optimum + 1e-10 * first) / (first - optimum)
    return Instance(fit.f, x0, optimum, best, solved_gap=solved, outputs=fit.outputs)


def problems(data: Path) -> list[Problem]:
    """Those in the folder `nist` within this one."""
    return [
        Problem.outside(
            f"nist/{loss}/{name}.{start}",
            len(regression.certified),
            partial(_instance, regression, start, loss),
            BUDGET,
        )
        for loss in LOSSES
        for name in MODELS
        for regression in [read(data / "nist" / f"{name}.dat")]
        for start in (1, 2)
    ]
