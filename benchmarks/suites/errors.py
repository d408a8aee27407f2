"""Whether the errors of a fit, and the effects in a report, are true."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import zosmooth as zo
from benchmarks.meter import Meter
from benchmarks.options import Options, Row
from benchmarks.problems import Problem, engineering, nist, simulators
from benchmarks.report import table
from benchmarks.scarce_solvers import zosmooth
from benchmarks.suites.scarce import with_rows
from zosmooth._types import Array
from zosmooth.reporting.effects import effects
from zosmooth.reporting.tables import answer_of

TITLE = "Errors and effects"

FITS, TIMES, TRUTH = 200, np.linspace(0, 5, 60), np.array([3.0, 0.7, 0.5])
LOSSES = {
    "squares": ("squares", stats.norm(0, 0.1), 0.5),
    "Huber": (zo.Huber(0.15), stats.t(3, 0, 0.1), 0.5),
    "l1": ("l1", stats.t(3, 0, 0.1), 0.5),
    "quantile 0.8": (zo.Quantile(0.8), stats.norm(0, 0.1), 0.8),
}

METHOD = f"""\
NIST's fits are run from both starts. One counts if it is solved, and its errors are right if each
agrees with the certified one to 0.1%, or with six printed digits to 5%. Coverage is the share of
95% intervals that hold the truth, in {FITS} fits of an exponential with three parameters to 60
points, whose errors are normal, or for Huber and l1 Student's with 3 degrees of freedom. The
effects are from a report after `effects=True`, and are checked by new calls."""


def _certified(data: Path, digits: int) -> Iterator[Row]:
    for name in nist.MODELS:
        file = data / "nist" / f"{name}.dat"
        regression = nist.read(file)
        certified = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)", file.read_text(), re.MULTILINE))[:, 3]

        @np.errstate(all="ignore")
        def residuals(b: Array, own: nist.Regression = regression) -> Array:
            values = own.residuals(b) + own.response
            return np.array([float(f"{each:.{digits}g}") for each in values]) - own.response

        for start in regression.starts:
            result = zo.minimize(residuals, start, loss="squares", uncertainty=True, seed=0)
            if np.allclose(result.x, regression.certified, rtol=1e-3 if digits > 6 else 0.05):
                error = np.abs(result.uncertainty.stderr / certified - 1).max()
                part = "NIST's fits" + ", six digits" * (digits == 6)
                yield {
                    "part": part,
                    "problem": name,
                    "right": error < (1e-3 if digits > 6 else 0.05),
                }


def _covered(name: str, seed: int) -> Iterator[Row]:
    def model(x: Array) -> Array:
        return x[0] * np.exp(-x[1] * TIMES) + x[2]

    loss, law, level = LOSSES[name]
    measured = model(TRUTH) + law.rvs(len(TIMES), random_state=seed) - law.ppf(level)
    settings = {"loss": loss, "uncertainty": True, "tol": 1e-6, "seed": 0}
    low, high = zo.minimize(lambda x: measured - model(x), TRUTH, **settings).uncertainty.interval()
    for hit in (low < TRUTH) & (high > TRUTH):
        yield {"part": f"coverage, {name}", "problem": "", "right": hit}


def _effects(
    part: str, name: str, result: zo.Result, true: Callable[[Array], float]
) -> Iterator[Row]:
    answer = answer_of(result, result.evaluations)
    value = true(answer)
    for each in effects(result.evaluations, answer, noisy=result.estimated):
        if each.clear:
            change = (
                true(np.where(np.arange(len(answer)) == each.place, each.moved, answer)) - value
            )
            right = abs(change - each.change) <= each.error + 5e-3 * abs(change) + 1e-9 * abs(value)
            yield {"part": part, "problem": name, "right": right}


def _of_simulator(problem: Problem) -> Iterator[Row]:
    instance = with_rows(problem.instance)
    result = zosmooth(Meter(instance, 12 * (problem.dim + 1), "never"), 0, effects=True)

    def true(numbers: Array) -> float:
        values = result.evaluations.space.values(numbers)
        x = [each.coordinate(values[name]) for name, each in (instance.variables or {}).items()]
        return instance.outputs.value(instance.outputs.at(np.array(x) if x else values))

    return _effects("clear effects, real simulators", problem.name, result, true)


def _of_random(case: simulators.Case) -> Iterator[Row]:
    own = case.build(0)
    settings = {"bounds": own.bounds and np.transpose(own.bounds), "budget": 1000, "seed": 0}
    result = zo.minimize(zo.Stochastic(own.sample), own.x0, effects=True, **settings)
    return _effects("clear effects, random simulators", case.name, result, own.mean)


def measure(options: Options) -> Iterator[Row]:
    for name in LOSSES:
        for seed in range(2 if options.quick else FITS):
            yield from _covered(name, seed)
    if options.quick:
        return
    for digits in (17, 6) if options.data else ():
        yield from _certified(options.data, digits)
    for problem in engineering.PROBLEMS:
        yield from _of_simulator(problem)
    for case in simulators.cases():
        if case.shared and case.name.startswith(("simopt", "circuit")):
            yield from _of_random(case)


def render(results: pd.DataFrame, images: Path) -> str:
    rows = [
        [
            part,
            f"{own.right.sum()} of {len(own)}",
            f"{own.right.mean():.1%}",
            ", ".join(dict.fromkeys(own.problem[~own.right].dropna())),
        ]
        for part, own in results.groupby("part", sort=False)
    ]
    return f"{METHOD}\n\n{table(['', 'right', 'share', 'wrong on'], rows)}"
