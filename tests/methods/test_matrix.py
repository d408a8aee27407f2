"""Every method, on a problem with a known solution, through every way of running it."""

from dataclasses import replace

import numpy as np
import pytest

import zosmooth as zo
from tests.methods import problems as on
from zosmooth.methods import (
    ACSA,
    SAPD,
    SSTM,
    AdaACSA,
    Batched,
    Catalyst,
    Clipped,
    MirrorDescent,
    MirrorProx,
    OperatorExtrapolation,
    PrimalDual,
    StrongSSTM,
    UniXGrad,
    Varag,
)
from zosmooth.objectives import as_objective

pytestmark = pytest.mark.filterwarnings("ignore:The budget of")

OUTSIDE = {"probe_outside": True}
BLOCKS = {"lipschitz": on.GAME_SLOPES, **OUTSIDE}
ENTROPY = {"p": 1, "radius": 2.0, "lipschitz2": on.GAME.constants["lipschitz"], **OUTSIDE}
LOOSE = {"radius": 4.0, **OUTSIDE}
P_NORM = {"p": 1, "radius": 1.4, "mu": 1 / 3, "lipschitz2": 2.0, **OUTSIDE}
EXTRAGRADIENT = Batched(lambda smoothness: MirrorProx(1 / smoothness), c1=0.5, a=1, c2=1, b=0)

# The problem, eps, the method, and any further arguments of the plan.
MATRIX = {
    "acsa": (on.CONE, 0.1, ACSA(), {}),
    "acsa entropy": (on.PORTFOLIO, 0.1, ACSA(), {}),
    "acsa stochastic": (on.STOCHASTIC, 0.15, ACSA(), {}),
    "acsa noisy": (on.NOISY, 0.1, ACSA(), {}),
    "acsa minibatches": (on.REGRESSION, 0.12, ACSA(), {}),
    "acsa composite": (on.ELASTIC, 0.05, ACSA(), {}),
    "acsa restarted": (on.STRONG, 0.03, ACSA(), {}),
    "acsa restarted p=1": (on.STRONG, 0.04, ACSA(), P_NORM),
    "acsa restarted stochastic": (on.RANDOM_ELASTIC, 0.04, ACSA(), {"mu": 1.0}),
    "descent": (on.CONE, 0.15, MirrorDescent(), {}),
    "descent composite": (on.ELASTIC, 0.1, MirrorDescent(), {}),
    "sstm": (on.CONE, 0.1, SSTM(), {}),
    "sstm entropy": (on.PORTFOLIO, 0.1, SSTM(), {}),
    "sstm clipped": (on.STOCHASTIC, 0.25, Clipped(SSTM()), {}),
    "sstm clipped restarted": (on.STRONG, 0.06, Clipped(SSTM()), {}),
    "strong sstm": (on.STRONG, 0.06, StrongSSTM(), {}),
    "varag": (on.REGRESSION, 0.12, Varag(9), {}),
    "varag restarted": (on.SUMMED_ELASTIC, 0.08, Varag(3), {"mu": 1.0}),
    "varag random terms": (on.RANDOM_SUM, 0.08, Varag(3), {}),
    "acsa random terms": (on.RANDOM_SUM, 0.08, ACSA(), {}),
    "unixgrad": (on.BOXED, 0.1, UniXGrad(), {}),
    "adaacsa": (on.BOXED, 0.1, AdaACSA(), {}),
    "extragradient": (on.GAME, 0.2, MirrorProx(), OUTSIDE),
    "extragradient inside": (on.GAME, 0.24, MirrorProx(), {}),
    "extragradient by block": (on.GAME, 0.24, MirrorProx(), BLOCKS),
    "extragradient clipped": (on.GAME, 0.2, Clipped(MirrorProx()), OUTSIDE),
    "extragradient restarted": (on.SADDLE, 0.6, MirrorProx(), LOOSE),
    "mirror-prox entropy": (on.GAME, 0.24, MirrorProx(), ENTROPY),
    "extrapolation": (on.GAME, 0.2, OperatorExtrapolation(), OUTSIDE),
    "extrapolation restarted": (on.SADDLE, 0.6, OperatorExtrapolation(), LOOSE),
    "batched extragradient": (on.GAME, 0.2, EXTRAGRADIENT, OUTSIDE),
    "sapd by block": (on.LOPSIDED, 0.15, SAPD(), {"lipschitz": (1.1, 1.4), **OUTSIDE}),
    "sapd": (on.LOPSIDED, 0.15, SAPD(), OUTSIDE),
    "catalyst": (on.LOPSIDED, 0.15, Catalyst(MirrorProx()), OUTSIDE),
    "catalyst extrapolation": (on.LOPSIDED, 0.15, Catalyst(OperatorExtrapolation()), OUTSIDE),
    "primal-dual": (on.FREE_SADDLE, 0.02, PrimalDual(on.COUPLING), {}),
}

every_row = pytest.mark.parametrize("row", MATRIX)


def planned(row):
    problem, eps, method, changes = MATRIX[row]
    return problem, problem.plan(eps, method=method, **changes)


@every_row
def test_it_reaches_its_eps_at_its_price(row):
    (problem, plan), eps = planned(row), MATRIX[row][1]
    assert problem.error(*problem.start) > 1.5 * eps
    assert ("restarted" in row) == ("restarted" in plan.method)
    result = problem.solve(plan)
    assert result.status == zo.Status.COMPLETED
    assert -1e-12 <= problem.error_of(result) <= eps
    assert 0.9 * plan.calls <= result.nfev <= plan.calls
    assert result.rounds == plan.rounds


def shortened(row):
    """The row's own scheme with three steps a stage, so that a whole run is quick."""
    problem, plan = planned(row)
    stages = []
    for stage in plan._stages:
        method = stage.scheme.method
        if isinstance(method, Catalyst):
            method = replace(method, steps=2)
        stages.append(
            replace(stage.scheme, method=method, steps=3, batch=min(stage.scheme.batch, 5))
        )
    return problem, zo.Restarts(stages) if len(stages) > 1 else stages[0]


def wrapped(problem, change):
    objective = as_objective(problem.f)
    return replace(objective, f=change(objective.f))


def assert_same(one, other):
    assert np.array_equal(one.iterate, other.iterate)
    assert np.array_equal(one.x, other.x)
    for name in ("fun", "nfev", "nterms", "nit", "rounds", "status"):
        assert one[name] == other[name]


@every_row
def test_the_seed_alone_decides_the_run(row):
    problem, scheme = shortened(row)
    first = problem.solve(scheme)
    assert first.status == zo.Status.COMPLETED
    assert_same(first, problem.solve(scheme))
    assert (
        first.history["probe_mean"].tolist()
        != problem.solve(scheme, seed=1).history["probe_mean"].tolist()
    )


@every_row
def test_a_vectorised_f_makes_the_same_run(row):
    problem, scheme = shortened(row)
    players = len(problem.start)

    def by_rows(f):
        return lambda *args: [f(*z, *args[players:]) for z in zip(*args[:players], strict=True)]

    plain = problem.solve(scheme, vectorized=False)
    assert_same(plain, problem.solve(scheme, wrapped(problem, by_rows)))


@every_row
def test_ask_and_tell_makes_the_same_run(row):
    problem, scheme = shortened(row)
    objective, saddle = as_objective(problem.f), len(problem.start) == 2
    sets = dict.fromkeys(["x_domain", "y_domain"] if saddle else ["domain"], problem.domain)
    opt = zo.Optimizer(*problem.start, objective=objective, method=scheme, seed=0, **sets)
    while not opt.done:
        columns = opt.ask() if saddle else [opt.ask()]
        if objective.feedback == "stochastic":
            seeded = getattr(objective, "seeded", False)
            columns = [*columns, *(zip(*opt.samples, strict=True) if seeded else [opt.samples])]
        opt.tell([objective.f(*arguments) for arguments in zip(*columns, strict=True)])
    assert_same(opt.result, problem.solve(scheme, vectorized=False))


@every_row
def test_no_budget_is_exceeded_and_no_call_leaves_the_domain(row):
    problem, plan = planned(row)
    seen = []

    def watched(f):
        return lambda *args: seen.append(args[: len(problem.start)]) or f(*args)

    for budget in (1, 2, 7, 300):
        seen.clear()
        result = problem.solve(plan, wrapped(problem, watched), budget=budget, vectorized=False)
        assert result.status == zo.Status.BUDGET
        assert len(seen) == result.nfev <= budget
    if problem.domain and "probe_outside" not in MATRIX[row][3]:
        points = np.concatenate(seen)
        assert np.allclose(problem.domain.project(points), points, rtol=0, atol=1e-14)


@every_row
def test_an_interrupted_run_resumes_as_if_it_had_not_been(row, tmp_path):
    problem, scheme = shortened(row)
    whole = problem.solve(scheme, vectorized=False)
    calls, stops = [], {1, whole.nfev // 3, 2 * whole.nfev // 3, whole.nfev - 1}

    def interrupted(f):
        def call(*args):
            if len(calls) in stops:
                stops.remove(len(calls))
                raise KeyboardInterrupt
            calls.append(args)
            return f(*args)

        return call

    f, options = wrapped(problem, interrupted), {"checkpoint": tmp_path / "run.npz"}
    for _ in range(len(stops)):
        result = problem.solve(scheme, f, vectorized=False, **options)
        assert result.status == zo.Status.INTERRUPTED
    assert_same(problem.solve(scheme, f, vectorized=False, **options), whole)
    assert len(calls) == whole.nfev


@every_row
def test_failed_calls_leave_the_answer_finite(row):
    problem, scheme = shortened(row)
    rng = np.random.default_rng(3)

    def failing(f):
        return lambda *args: np.nan if rng.random() < 0.4 else f(*args)

    result = problem.solve(scheme, wrapped(problem, failing), vectorized=False)
    assert result.nfail > 0
    assert np.isfinite(problem.error_of(result))
