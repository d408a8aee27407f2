"""Least absolute deviations on abalone_scale, and a linear SVM on a9a."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from scipy import sparse
from sklearn import datasets, preprocessing, svm
from torch import Tensor

from experiments.data import locate
from experiments.descent import VARIANTS, Objective, descend
from experiments.display import band, figure, table
from experiments.study import Run, Study
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset

GAP = "(f - f*) / (f(0) - f*)"
Sweep = tuple[str, tuple[float, ...], str]  # the setting that varies, its values, the dtype


@dataclass(frozen=True)
class Problem:
    """A loss of a linear model: exactly, as `exact`, and in any precision, as `penalty`."""

    file: str
    rows: int | None
    toy: Callable[..., Any]
    exact: type[Hinge | LeastAbsoluteDeviations]
    penalty: Callable[[Tensor, Tensor], Tensor]  # of predictions and targets
    solver: Callable[..., Any]  # liblinear's, for the reference optimum
    mu: float
    sweep_lr: float  # the paper's, where it varies something else

    def main(self, study: Study) -> None:
        steps = 10 if study.quick else 1000
        paper = {"lr": 0.1, "gamma": 1e-5, "minibatch": 100, "mu": self.mu, "dtype": "float64"}
        sweeps: list[Sweep] = [
            ("gamma", (1e-7, 1e-5, 1e-1), "float64"),
            ("gamma", (1e-7, 1e-5, 1e-3, 1e-1), "float32"),
            ("lr", (0.001, 0.01, 0.1, 0.4), "float64"),
            ("minibatch", (10, 100, 1000), "float64"),
            ("mu", (self.mu, 1e-3, 1e-1), "float64"),
        ]

        def measure(variant: str, steps: int, **changes: Any) -> Run:
            settings = paper | changes | {"variant": variant, "steps": steps}
            if variant == "exact":
                settings["gamma"] = paper["gamma"]  # unused, so one run serves every value
            return study.repeat(lambda **each: run(self, study, **each), study.seeds, **settings)

        # Steps that cost two calls or fewer are run for longer, to overlap the others in calls.
        curves = {
            variant: measure(variant, steps if "coordinate" in variant else 10 * steps)
            for variant in (*VARIANTS, "default")
        }
        show_curves(study, curves, steps)
        swept = partial(measure, lr=self.sweep_lr)
        show_sweeps(study, sweeps[1:3] if study.quick else sweeps, swept, curves["default"], steps)


LAD = Problem(
    file="abalone_scale",
    rows=3500,
    toy=datasets.load_diabetes,
    exact=LeastAbsoluteDeviations,
    penalty=lambda predictions, targets: (predictions - targets).abs(),
    solver=svm.LinearSVR,
    mu=0.0,
    sweep_lr=0.4,
)
SVM = Problem(
    file="a9a",
    rows=None,
    toy=datasets.load_breast_cancer,
    exact=Hinge,
    penalty=lambda predictions, labels: (1 - labels * predictions).relu(),
    solver=lambda **options: svm.LinearSVC(loss="hinge", **options),
    mu=1e-5,
    sweep_lr=0.1,
)


@cache
def examples(problem: Problem, study: Study) -> tuple[np.ndarray, np.ndarray]:
    if study.quick:
        features, targets = problem.toy(return_X_y=True)
        return preprocessing.scale(features), preprocessing.scale(targets)
    dataset = read_dataset(locate(problem.file, study), rows=problem.rows)
    return sparse.csr_array(dataset.features).toarray(), dataset.targets


@cache
def solved(problem: Problem, study: Study, mu: float) -> tuple[Any, float]:
    """The whole objective and its minimum."""
    features, targets = examples(problem, study)
    f = problem.exact(sparse.csr_array(features), targets, mu)
    if not mu:
        return f, f.optimum().fun
    options = {"fit_intercept": False, "dual": True, "max_iter": 10**6, "random_state": 0}
    solver = problem.solver(C=1 / (mu * f.terms), tol=1e-3, **options)
    return f, f(solver.fit(features, f.targets).coef_.ravel())


def run(problem: Problem, study: Study, mu: float, dtype: str, **settings: Any) -> dict[str, Any]:
    """One descent, in which the black box rounds its argument and computes in `dtype`."""
    f, least = solved(problem, study, mu)
    features, targets = (
        torch.as_tensor(array, dtype=getattr(torch, dtype))
        for array in (examples(problem, study)[0], f.targets)
    )

    def loss(weights: Tensor, indices: Tensor) -> Tensor:
        predictions = weights @ features.index_select(0, indices).T
        penalties = problem.penalty(predictions, targets[indices])
        return penalties.mean(dim=1) + mu / 2 * (weights * weights).sum(dim=1)

    first = f(np.zeros(f.dim))
    objective = Objective(loss, f.dim, f.terms, features.dtype)
    return descend(objective, lambda w: {"gap": (f(w) - least) / (first - least)}, **settings)[0]


def gap_at(runs: Run, axis: str, amount: int) -> np.ndarray:
    """Each seed's gap after so many iterations or calls, read off its curve."""
    curves = zip(runs[axis], runs["gap"], strict=True)
    return np.array([np.interp(np.log(amount), np.log(x), gap) for x, gap in curves])


def show_curves(study: Study, curves: dict[str, Run], steps: int) -> None:
    marks = [("calls", factor * steps) for factor in (2, 8, 20)]
    table(
        ["gap after", *(f"{amount:,} {axis}" for axis, amount in marks)],
        ([variant, *(mean_gap(runs, *mark) for mark in marks)] for variant, runs in curves.items()),
    )
    with figure(study, "", 1, 2, (10, 3.8), sharey=True) as grid:
        for axes, axis in zip(grid[0], ("iterations", "calls"), strict=True):
            for variant, runs in curves.items():
                band(axes, runs[axis], runs["gap"], variant)
            axes.set(xscale="log", yscale="log", xlabel=axis)
        grid[0, 0].set_ylabel(GAP)


def reaches(runs: Run, axis: str, amount: int) -> bool:
    """Whether the runs end near this mark or beyond it."""
    return runs[axis].max() > 0.9 * amount


def mean_gap(runs: Run, axis: str, amount: int) -> float | str:
    return gap_at(runs, axis, amount).mean() if reaches(runs, axis, amount) else ""


def show_sweeps(
    study: Study, sweeps: list[Sweep], measure: Callable[..., Run], default: Run, steps: int
) -> None:
    marks, rows = (("iterations", steps), ("calls", 2 * steps)), []
    with figure(study, "-sweeps", 2, len(sweeps), (12, 5.6), sharex="col", sharey=True) as grid:
        for column, (name, values, dtype) in zip(grid.T, sweeps, strict=True):
            runs = {
                variant: [measure(variant, steps, dtype=dtype, **{name: each}) for each in values]
                for variant in VARIANTS
            }
            for axes, mark in zip(column, marks, strict=True):
                for variant, series in runs.items():
                    if reaches(series[0], *mark):
                        gaps = np.stack([gap_at(each, *mark) for each in series], axis=1)
                        band(axes, range(len(values)), gaps, variant, marker=".")
            if name in ("gamma", "lr") and dtype == "float64":  # the default has neither setting
                level = np.tile(gap_at(default, *marks[1])[:, None], len(values))
                band(column[1], range(len(values)), level, "default")
            column[1].set_xticks(range(len(values)), [f"{each:g}" for each in values])
            column[1].set(xlabel=f"{name}, {dtype}", yscale="log")
            column[1].set_xlim(-0.3, len(values) - 0.7)  # or neighbours' end labels touch
            for place, each in enumerate(values):
                gaps = [mean_gap(series[place], *marks[0]) for series in runs.values()]
                rows.append([f"{name} = {each:g}, {dtype}", *gaps])
        for axes, (axis, amount) in zip(grid[:, 0], marks, strict=True):
            axes.set_ylabel(f"gap after {amount:,} {axis}")
        table([f"gap after {steps:,} iterations", *VARIANTS], rows)
