"""zosmooth and its peers when a call gives them its residuals or its constraints.

A peer's tolerances are set so that it does not stop before the accuracy that is asked for.
"""

import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
from scipy import optimize

import zosmooth as zo
from benchmarks.meter import Meter
from benchmarks.solvers import Solver, cma_strategy, nomad
from zosmooth._types import Array

STEP = np.finfo(float).eps ** 0.5
"""SciPy's own step for forward differences."""

SLOW_PEER_GRADIENTS = 150


class Calls:
    """For a peer that asks for a row in parts: each point is paid for once."""

    def __init__(self, meter: Meter, step: float = STEP) -> None:
        self.meter, self.step, self.outputs = meter, step, meter.instance.outputs
        self._known: dict[bytes, Array] = {}

    def rows(self, X: Array) -> Array:
        if new := [x for x in X if x.tobytes() not in self._known]:
            rows = self.meter.rows(np.array(new))
            self._known.update(zip((x.tobytes() for x in new), rows, strict=True))
        return np.array([self._known[x.tobytes()] for x in X])

    def row(self, x: Array) -> Array:
        return self.rows(np.array([x], dtype=float))[0]

    def jacobian(self, x: Array) -> Array:
        """Forward differences in one round, or backward ones beside a bound."""
        steps, bounds = self.step * np.maximum(np.abs(x), 1), self.meter.instance.bounds
        steps = np.where(x + steps > bounds[1], -steps, steps) if bounds else steps
        rows = self.rows(np.vstack([x, x + np.diag(steps)]))
        slopes = (rows[1:] - rows[0]).T / (x + steps - x)
        return np.ascontiguousarray(slopes)  # SLSQP misreads a gradient with strides


def quiet(solver: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(solver)
    def run(*args: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return solver(*args, **options)

    return run


def returned(meter: Meter, X: Array) -> Any:
    """The rows, as a vectorized f returns them to zosmooth."""
    outputs, rows = meter.instance.outputs, meter.rows(X)
    own, limited = np.split(rows, [rows.shape[1] - outputs.inequalities - outputs.equations], 1)
    own = own if outputs.loss else own[:, 0]
    return (own, limited) if outputs.limited else own


def zosmooth(meter: Meter, seed: int, **options: Any) -> zo.Result:
    instance, outputs, f = meter.instance, meter.instance.outputs, partial(returned, meter)
    if outputs.limited:
        below, at = (None, outputs.level), (outputs.level, outputs.level)
        options["limits"] = [below] * outputs.inequalities + [at] * outputs.equations
    return zo.minimize(
        zo.composite(f, l2=outputs.l2) if outputs.l2 else f,
        instance.x0,
        loss=outputs.loss,
        bounds=instance.bounds and optimize.Bounds(*instance.bounds),
        budget=meter.budget,
        seed=seed,
        vectorized=True,
        **options,
    )


@quiet
def least_squares(meter: Meter, seed: int) -> None:
    calls, exactly = Calls(meter), dict.fromkeys(["ftol", "xtol", "gtol"], 1e-15)
    x0, bounds = meter.instance.x0, meter.instance.bounds or (-np.inf, np.inf)
    optimize.least_squares(calls.row, x0, calls.jacobian, bounds, max_nfev=meter.budget, **exactly)


@quiet
def dfo_ls(meter: Meter, seed: int) -> None:
    import dfols

    dfols.solve(
        lambda x: np.nan_to_num(meter.rows(x[None])[0], nan=1e100).clip(-1e100, 1e100),
        meter.instance.x0,
        bounds=meter.instance.bounds,
        maxfun=meter.budget,
        rhoend=1e-12,
        user_params={"model.abs_tol": 0.0},
        do_logging=False,
    )


@quiet
def slsqp_with_slacks(meter: Meter, seed: int) -> None:
    """Minimise the sum of the slacks t with -t <= r <= t: one for each term, or one for all."""
    calls, x0 = Calls(meter), meter.instance.x0
    first, dim = np.abs(calls.row(x0)), len(x0)
    each = np.eye(len(first)) if calls.outputs.loss == "l1" else np.ones((len(first), 1))
    signs, unit = np.array([1.0, -1.0]), first.max()
    gradient = np.r_[np.zeros(dim), np.ones(each.shape[1])]
    constraint = {
        "type": "ineq",
        "fun": lambda z: (each @ z[dim:] + np.outer(signs, calls.row(z[:dim]) / unit)).ravel(),
        "jac": lambda z: np.block([[s * calls.jacobian(z[:dim]) / unit, each] for s in signs]),
    }
    optimize.minimize(
        lambda z: gradient @ z,
        np.r_[x0, (each.T * first).max(axis=1) / unit],
        jac=lambda z: gradient,
        method="SLSQP",
        constraints=constraint,
        options={"maxiter": meter.budget, "ftol": 1e-16},
    )


@quiet
def scipy(
    method: str, options: dict[str, float], meter: Meter, seed: int, step: float = STEP
) -> None:
    calls, instance = Calls(meter, step), meter.instance
    outputs, slopes = calls.outputs, method == "SLSQP"
    middle = 1 + outputs.inequalities
    constraints = [
        {"type": kind, "fun": lambda x, part=part: outputs.level - calls.row(x)[part]}
        | ({"jac": lambda x, part=part: -calls.jacobian(x)[part]} if slopes else {})
        for kind, part in {
            "ineq": range(1, middle),
            "eq": middle + np.arange(outputs.equations),
        }.items()
        if len(part)
    ]
    caps = {"maxiter": meter.budget} | ({"maxfev": meter.budget} if method == "COBYQA" else {})
    optimize.minimize(
        lambda x: calls.row(x)[0],
        instance.x0,
        jac=(lambda x: calls.jacobian(x)[0]) if slopes else None,
        method=method,
        bounds=instance.bounds and optimize.Bounds(*instance.bounds),
        constraints=constraints,
        options=options | caps,
    )


def with_barrier(meter: Meter, seed: int, *settings: str) -> None:
    """With the progressive barrier; for equations with Mads-PIP, as its manual advises."""
    outputs = meter.instance.outputs

    def row(x: Array) -> Array:
        (own,) = meter.rows(x[None])
        return np.concatenate([[outputs.value(own)], *outputs.excesses(own)])

    kinds = "BB_OUTPUT_TYPE OBJ" + " PB" * outputs.inequalities + " EQPB" * outputs.equations
    more = [kinds, *settings, *["MADSPIP_OPTIMIZATION true"] * bool(outputs.equations)]
    nomad(meter, seed, row, more=more)


@quiet
def augmented_lagrangian(meter: Meter, seed: int) -> None:
    """pycma's, with an equation as two inequalities. sigma is a quarter of each variable's size."""
    import cma

    calls, instance = Calls(meter), meter.instance
    outputs, sizes, options = calls.outputs, np.maximum(np.abs(instance.x0), 1), {}
    if instance.bounds:
        ranges = np.ptp(instance.bounds, axis=0)
        sizes = np.where(ranges <= 100 * sizes, ranges, sizes)
        options["bounds"] = [side.tolist() for side in instance.bounds]

    def row(x: Array) -> Array:
        return np.nan_to_num(calls.row(x), nan=1e30).clip(-1e30, 1e30)

    def constraints(x: Array) -> list[float]:
        above, off = outputs.excesses(row(x))
        return [*above, *(off - outputs.slack / 2), *(-off - outputs.slack / 2)]

    f = cma.ConstrainedFitnessAL(lambda x: row(x)[0], constraints, logging=False, archives=False)
    strategy = cma_strategy(instance.x0, seed, 0.25, CMA_stds=sizes, tolstagnation=0, **options)
    while not strategy.stop():
        points = strategy.ask()
        calls.rows(np.array(points))
        strategy.tell(points, [f(x) for x in points])
        f.update(strategy)


_SLSQP = partial(scipy, "SLSQP", {"ftol": 1e-14})
_AS_GIVEN = partial(Solver, random=False, scaled=False)

FOR_TERMS = {
    solver.name: solver
    for solver in [
        Solver("zosmooth", zosmooth, scaled=False),
        Solver("least_squares", least_squares, random=False),
        Solver("DFO-LS", dfo_ls, random=False),
        Solver("SLSQP", slsqp_with_slacks, random=False),
    ]
}

FOR_LIMITS = {
    solver.name: solver
    for solver in [
        FOR_TERMS["zosmooth"],
        _AS_GIVEN("SLSQP", _SLSQP),
        _AS_GIVEN("SLSQP-wide", partial(_SLSQP, step=1e-3)),
        _AS_GIVEN(
            "COBYLA", partial(scipy, "COBYLA", {"tol": 1e-10}), most_gradients=SLOW_PEER_GRADIENTS
        ),
        _AS_GIVEN(
            "COBYQA",
            partial(scipy, "COBYQA", {"final_tr_radius": 1e-10}),
            most_gradients=SLOW_PEER_GRADIENTS,
        ),
        _AS_GIVEN("NOMAD", with_barrier, most_gradients=SLOW_PEER_GRADIENTS),
        Solver("CMA-ES-AL", augmented_lagrangian, scaled=False),
    ]
}
