"""zosmooth and its peers on small budgets. Each call goes through `Meter.rows`.

A peer works in units of the box, or else of x0, with the logarithms of logarithmic variables. One
that knows only real variables has the others rounded for it, and one that takes no failed call is
given the worst numbers so far instead.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import zosmooth as zo
from benchmarks import row_solvers
from benchmarks.meter import Meter
from benchmarks.problems import Instance
from benchmarks.problems._base import Variable
from benchmarks.row_solvers import quiet
from zosmooth._types import Array

FIRST_STEP = 0.2
"""In those units, for a peer that must be given one."""


@dataclass(frozen=True)
class Contestant:
    """One that is `told` the budget is run anew for each. The others ignore it."""

    name: str
    run: Callable[[Meter, int], object]
    takes: Callable[[Instance], bool] = lambda instance: True
    told: bool = False
    random: bool = True


class Scaled:
    """The value and the limited numbers, as a function of variables of size 1."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.instance, self.outputs = meter, meter.instance, meter.instance.outputs
        x0, self.whole = self.instance.x0, self.instance.whole
        low, high = self.instance.bounds or (np.full(len(x0), -np.inf), np.full(len(x0), np.inf))
        low, high = low - 0.499 * self.whole, high + 0.499 * self.whole
        self.units = np.where(high - low < np.inf, high - low, np.where(x0 == 0, 1.0, np.abs(x0)))
        self.x0, self.low, self.high = 0 * x0, (low - x0) / self.units, (high - x0) / self.units
        self._worst, self._known = np.full(1, np.nan), {}

    def row(self, z: Array) -> Array:
        x = self.instance.x0 + self.units * np.clip(z, self.low, self.high)
        return self.at(np.where(self.whole, np.round(x), x), z.tobytes())

    def at(self, x: Array, key: object) -> Array:
        if key not in self._known:
            (row,) = self.meter.rows(x[None])
            row = np.concatenate([[self.outputs.value(row)], *self.outputs.excesses(row)])
            if np.isfinite(row).all():
                self._worst = np.fmax(self._worst, row.clip(-1e100, 1e100))
            self._known[key] = row.clip(-1e100, 1e100) if np.isfinite(row).all() else self._worst
        return self._known[key]

    def value(self, z: Array) -> float:
        return float(self.row(np.ravel(z))[0])


def _kind(variable: Variable) -> object:
    if variable.options:
        return zo.Choice(variable.options, variable.options[int(variable.start)])
    kind = zo.Integer if variable.whole else zo.Real
    return kind(
        variable.start, variable.low, variable.high, **({"log": True} if variable.log else {})
    )


def zosmooth(meter: Meter, seed: int, **options: Any) -> zo.Result:
    instance = meter.instance
    if not (variables := instance.variables):
        return row_solvers.zosmooth(meter, seed, integrality=instance.whole, **options)
    limits = instance.outputs.inequalities

    def f(values: dict[str, Array]) -> Any:
        columns = [list(map(each.coordinate, values[name])) for name, each in variables.items()]
        return row_solvers.returned(meter, np.transpose(columns))

    return zo.minimize(
        f,
        {name: _kind(each) for name, each in variables.items()},
        loss=instance.outputs.loss,
        limits=[(None, 0.0)] * limits or None,
        budget=meter.budget,
        seed=seed,
        vectorized=True,
        **options,
    )


@quiet
def cobyqa(meter: Meter, seed: int) -> None:
    f = Scaled(meter)
    lows = np.r_[[-np.inf] * f.outputs.inequalities, [0.0] * f.outputs.equations]
    limits = [optimize.NonlinearConstraint(lambda z: f.row(z)[1:], lows, 0.0)] * bool(len(lows))
    options = {
        "initial_tr_radius": FIRST_STEP,
        "final_tr_radius": 1e-10,
        "maxfev": 10 * meter.budget,
    }
    bounds = optimize.Bounds(f.low, f.high)
    optimize.minimize(
        f.value, f.x0, method="COBYQA", bounds=bounds, constraints=limits, options=options
    )


@quiet
def bads(meter: Meter, seed: int) -> None:
    """With no bounds, its plausible box is x0 and as much again to each side."""
    from pybads import BADS

    f = Scaled(meter)
    options = {"display": "off", "show_tips": False, "uncertainty_handling": False}
    options |= {"max_fun_evals": meter.budget, "random_seed": seed}
    options["tol_fun"] = min(1e-3, 1e-6 * meter.instance.initial_gap)  # its own is not relative
    plausible = np.maximum(f.low, -1.0), np.minimum(f.high, 1.0)
    logging.disable(logging.WARNING)
    try:
        BADS(f.value, f.x0, f.low, f.high, *plausible, options=options).optimize()
    finally:
        logging.disable(logging.NOTSET)


@quiet
def lq_cma(meter: Meter, seed: int) -> None:
    import cma

    f = Scaled(meter)
    f.value(f.x0)
    options = {"bounds": [f.low, f.high], "seed": seed + 1, "verbose": -9, "verb_log": 0}
    options |= {"tolfun": 0, "tolfunhist": 0, "minstd": f.whole / f.units / (2 * len(f.x0) + 1)}
    cma.fmin_lq_surr2(f.value, f.x0, FIRST_STEP, options, restarts=9)


@quiet
def optuna(sampler: str, meter: Meter, seed: int, **settings: Any) -> None:
    import optuna

    f, instance = Scaled(meter), meter.instance
    columns = zip(instance.x0, *instance.bounds, instance.whole, strict=True)
    variables = instance.variables or {
        f"x{i}": Variable(start, low, high, whole=whole)
        for i, (start, low, high, whole) in enumerate(columns)
    }

    def suggested(trial: Any, name: str, variable: Variable) -> float:
        if variable.options and isinstance(variable.options[0], str):
            return trial.suggest_categorical(name, range(len(variable.options)))
        kind, suggest = (int, trial.suggest_int) if variable.whole else (float, trial.suggest_float)
        number = suggest(name, kind(variable.low), kind(variable.high), log=variable.log)
        return np.log(number) if variable.log else number

    def objective(trial: Any) -> float:
        x = np.array([suggested(trial, *each) for each in variables.items()], dtype=float)
        value, *excesses = f.at(x, trial.number)
        for place, excess in enumerate(excesses):
            trial.set_constraint(str(place), float(excess))
        return value

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed, **settings))
    study.enqueue_trial(
        {name: (int if v.whole else float)(v.start) for name, v in variables.items()}
    )
    study.optimize(objective, meter.budget)


def mesh_search(meter: Meter, seed: int) -> None:
    whole = meter.instance.whole
    kinds = f"BB_INPUT_TYPE ( {' '.join('I' if each else 'R' for each in whole)} )"
    row_solvers.with_barrier(meter, seed, *[kinds] * bool(whole.any()))


def _on_terms(solver: Callable[[Meter, int], object], meter: Meter, seed: int) -> None:
    x0, bounds = meter.instance.x0, meter.instance.bounds
    sizes = np.ptp(bounds, axis=0) if bounds else np.where(x0 == 0, 1.0, np.abs(x0))
    meter.instance = meter.instance.in_units(sizes)
    solver(meter, seed)


def _unlimited(instance: Instance) -> bool:
    return not instance.outputs.limited


def _boxed(instance: Instance) -> bool:
    return (
        instance.bounds is not None
        and not instance.outputs.equations
        and np.isfinite(instance.bounds).all()
    )


def _loss(*losses: str) -> Callable[[Instance], bool]:
    return lambda instance: instance.outputs.loss in losses and _unlimited(instance)


def _smooth_limits(instance: Instance) -> bool:
    return instance.outputs.limited and not (instance.outputs.loss or instance.whole.any())


def _slsqp(meter: Meter, seed: int) -> None:
    slacks = partial(_on_terms, row_solvers.slsqp_with_slacks)
    (slacks if meter.instance.outputs.loss else row_solvers.FOR_LIMITS["SLSQP"].run)(meter, seed)


OURS = (
    Contestant("zosmooth", zosmooth, told=True),
    Contestant("zosmooth, width=1", partial(zosmooth, width=1), told=True),
)

PEERS = (
    Contestant("COBYQA", cobyqa, random=False),
    Contestant("PyBADS", bads, _unlimited, told=True),
    Contestant("lq-CMA-ES", lq_cma, _unlimited),
    Contestant("NOMAD", mesh_search),
    Contestant("Optuna TPE", partial(optuna, "TPESampler"), _boxed),
    Contestant("Optuna GP", partial(optuna, "GPSampler", deterministic_objective=True), _boxed),
    Contestant(
        "least_squares",
        partial(_on_terms, row_solvers.least_squares),
        _loss("squares"),
        random=False,
    ),
    Contestant("DFO-LS", partial(_on_terms, row_solvers.dfo_ls), _loss("squares"), random=False),
    Contestant(
        "SLSQP", _slsqp, lambda own: _loss("l1", "linf")(own) or _smooth_limits(own), random=False
    ),
)
