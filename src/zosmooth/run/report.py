"""Turning a run, finished or not, into a result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.analysis.multipliers import multipliers
from zosmooth.decentralized.scheme import DecentralizedState
from zosmooth.models.front import Archive, feasible
from zosmooth.run.loop import Run
from zosmooth.run.result import Result
from zosmooth.run.stopping import EXHAUSTED
from zosmooth.run.verdict import verdict
from zosmooth.schemes.base import Estimating
from zosmooth.schemes.ends import Measured
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import Status
from zosmooth.strategies.pareto.method import Tracing


def report(run: Run) -> Result:
    if run.kept:
        return Result.of(run.kept.fields | (_accounts(run) if run.setup.request else {}))
    setup, position, table, answer = run.setup, run.position, run.table, answer_of(run)
    meaning, noisy = table.meaning, position.feedback != "exact"
    of_row = setup.goal.fields(answer.row if len(answer.row) else None, answer.judge(meaning))
    status, message = verdict(run, answer, of_row.get("broken", {}))

    if setup.goal.several:
        return _front(run, status, message)

    def shaped(z: Array) -> Any:
        """x, or for a game the pair."""
        parts = setup.variables.arguments(setup.variables.to_user(z))
        return parts[0] if len(parts) == 1 else tuple(parts)

    best, more, sign = shaped(answer.x), dict(of_row), setup.goal.reader.sign
    fun = sign * answer.value + 0.0
    more |= {"maximize": True} if sign < 0 else {}
    more |= {"data": setup.data} if setup.data else {}
    if status == Status.CONVERGED and setup.goal.limited and table.answer and setup.task.freedom:
        task, calls = replace(setup.task, meaning=meaning), table.before(table.history.rounds)
        labels, found = setup.goal.labels(), multipliers(table.answer, *calls, task)
        more["multipliers"] = {labels[place]: sign * each for place, each in found.items()}
    if setup.task.explore:
        feasible = (each for each in position.minima if not meaning.broken(each.row).any())
        more["minima"] = [
            {"x": shaped(p.x), "fun": sign * float(meaning.values(p.row))} for p in feasible
        ]
        more["minima"][:0] = [{"x": best, "fun": fun}] * (noisy and not more.get("broken"))
    if "outputs" in more:
        errors = answer.errors if len(answer.row) else None
        more["outputs_stderr"] = setup.goal.fields(errors, meaning)["outputs"]
    if setup.network:
        held, state = len(setup.network.f), position.inner
        rows, communications = np.tile(position.x, (held, 1)), 0
        if isinstance(state, DecentralizedState):
            rows, communications = state.inner.x, state.communications
        more["nodes"] = shaped(setup.task.domain.project(rows))
        more |= {"communications": communications, "calls_per_node": -(-table.nfev // held)}
    gain = {"gain": answer.gain, "gain_stderr": answer.gain_stderr}
    fields = dict(
        zip("xy", best if isinstance(best, tuple) else [best], strict=False),
        fun=fun,
        estimated=noisy,
        stderr=answer.stderr if noisy else 0.0,
        **(gain if isinstance(run.scheme, Estimating) else {}),
        iterate=shaped(setup.task.domain.project(position.x)),
        nit=position.nit,
        success=status.success,
        status=status,
        message=message,
        method=_method(run),
        seed=setup.seed,
        **_accounts(run),
        **more,
    )
    return Result.of(fields)


def _front(run: Run, status: Status, message: str) -> Result:
    """From the table, and from the strategy's archive, which outlasts the table's oldest calls."""
    setup, table, state = run.setup, run.table, run.position.inner
    meaning, layout, rounds = table.meaning, setup.goal.reader.layout, table.history.rounds + 1
    front = state.front if isinstance(state, Tracing) else Archive.empty(setup.task.dim, meaning)
    (points, rows), names = table.before(rounds), layout.names if layout else ()
    front, good = (
        front.including(points, rows, meaning) if layout else front,
        feasible(rows, meaning),
    )
    if status == Status.CONVERGED:
        message = "The objectives do not conflict: one design is the best found in all of them."
    elif len(front.x) and (status == Status.BUDGET or run.reason == EXHAUSTED):
        status, message = (
            Status.COMPLETED,
            "The budget is spent. A larger one may refine the front.",
        )
        message = (
            message if run.reason != EXHAUSTED else "Every design that was sought has been tried."
        )
    if run.position.feedback != "exact":
        message += " f gave different values at one point, so some designs may be on it by luck."
    count = len(names)
    return Result.of(
        dict(
            fun=front.rows[:, :count],
            objectives=list(names),
            maximized=(front.signs < 0).tolist(),
            numbers=setup.variables.to_user(front.x),
            limited=front.rows[:, count : layout.width if layout else 0],
            found=np.column_stack(
                [table.rounds_before(rounds).clip(None, rounds - 1), rows[:, :count]]
            )[good],
            reference=front.reference * front.signs if layout else np.empty(0),
            nit=run.position.nit,
            success=status.success,
            status=status,
            message=message,
            method=_method(run),
            seed=setup.seed,
            **_accounts(run),
        )
    )


def _accounts(run: Run) -> dict[str, Any]:
    """The fields that change if a finished run goes on to measure something at its answer."""
    table, history = run.table, run.table.history.lines
    history.flags.writeable = False
    return dict(
        nfev=table.nfev,
        nfail=table.nfail,
        nterms=table.nfev * run.setup.terms_per_call,
        rounds=table.history.rounds,
        history=history,
        evaluations=table.records.evaluations(tuple(table.failures)),
        failures=dict(sorted(table.failures.items(), key=lambda each: (-each[1], each[0]))),
        **({"uncertainty": run.uncertainty} if run.uncertainty else {}),
    )


def _method(run: Run) -> str:
    if run.scheme is None:
        return "none"
    state = run.position.inner
    return run.scheme.describe_run(state) if state else run.scheme.describe()


def answer_of(run: Run) -> Estimate:
    """The best call, or else the scheme's own point. The row is empty if only the value is known.

    For a random f it is from the closing calls, or until those have worked from the latest ones.
    """
    position, table, final = run.position, run.table, run.final
    project = run.setup.task.domain.project
    meaning, exact = table.meaning, np.zeros(table.meaning.width)
    if best := table.answer:
        return Estimate(best.x, best.row, exact, float(meaning.values(best.row)), 0.0)
    checked = isinstance(final, Estimate) and not math.isnan(final.value)
    if position.inner and isinstance(run.scheme, Estimating) and not checked:
        final = run.scheme.estimate(position.inner, meaning)
    if isinstance(final, Estimate):
        return final._replace(x=project(final.x))
    if final is None:
        final = Measured(project(position.x), math.nan, math.nan, 0)
        if position.nit == 0 and (final.x == run.setup.goal.start).all():
            final = Measured(final.x, position.value, position.noise, min(table.nfev, 2))
    return Estimate(final.x, np.empty(0), exact, final.mean, final.stderr)
