"""Turning a run, finished or not, into a result."""

import math
from copy import copy
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.decentralized.scheme import DecentralizedState
from zosmooth.evaluation.black_box import unpack
from zosmooth.run.loop import Run
from zosmooth.run.result import Result
from zosmooth.schemes.ends import Measured

_FOUND_NOISY = (
    " f gave different values at one point, so it was treated as noisy and fun is an estimate."
)


def report(run: Run) -> Result:
    setup, ledger = run.setup, run.ledger
    iterate = setup.task.domain.project(run.position.x)
    answer = _answer(run, iterate)

    def shaped(z: Array) -> list[Array]:
        return unpack(setup.variables.to_user(z).copy(), setup.variables.shapes)

    history = ledger.history
    history.flags.writeable = False
    iterates = shaped(iterate)
    found_noisy = run.noisy and setup.task.feedback == "exact"
    return Result(
        zip("xy", shaped(answer.x), strict=False),
        fun=answer.mean,
        estimated=run.noisy,
        stderr=answer.stderr if run.noisy else 0.0,
        iterate=iterates[0] if len(iterates) == 1 else tuple(iterates),
        nfev=ledger.nfev,
        nfail=ledger.nfail,
        nterms=ledger.nterms,
        nit=run.position.nit,
        rounds=ledger.rounds,
        success=run.status.success,
        status=run.status,
        message=run.status.message + _FOUND_NOISY * found_noisy,
        method=run.scheme.describe() if run.scheme else "none",
        seed=setup.seed,
        history=history,
        **_of_network(run),
    )


def _of_network(run: Run) -> dict[str, Any]:
    setup, state = run.setup, run.position.inner
    if not setup.network:
        return {}
    held = len(setup.network.f)
    rows, communications = np.tile(run.position.x, (held, 1)), 0
    if isinstance(state, DecentralizedState):
        rows, communications = state.inner.x, state.communications
    nodes = unpack(
        setup.variables.to_user(setup.task.domain.project(rows)).copy(), setup.variables.shapes
    )
    return {
        "nodes": nodes[0] if len(nodes) == 1 else tuple(nodes),
        "communications": communications,
        "calls_per_node": -(-run.ledger.nfev // held),
    }


def _answer(run: Run, iterate: Array) -> Measured:
    position, ledger = run.position, copy(run.ledger)
    if run.keeps_best:
        if run.journal.entries:  # the last round may be unfinished, or the closing one
            ledger.offer(run.journal.entries[-1].round, run.journal.entries[-1].values)
        if ledger.best_x is not None:
            return Measured(ledger.best_x, ledger.best_value, 0.0, 1)
    if run.final is not None:
        return run.final
    if position.nit == 0 and (iterate == run.setup.variables.start).all():
        return Measured(iterate, position.value, position.noise, min(ledger.nfev, 2))
    return Measured(iterate, math.nan, math.nan, 0)
