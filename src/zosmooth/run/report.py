"""Turning a run, finished or not, into a result."""

import math
from typing import Any

import numpy as np

from zosmooth._text import printable
from zosmooth._types import Array
from zosmooth.decentralized.scheme import DecentralizedState
from zosmooth.defaults.explore.scheme import Exploring
from zosmooth.evaluation.base import STRAGGLER
from zosmooth.planning.plan import Plan
from zosmooth.run.ledger import Best, better
from zosmooth.run.loop import Run
from zosmooth.run.result import Result
from zosmooth.schemes.base import Estimating
from zosmooth.schemes.ends import Measured
from zosmooth.schemes.estimates import SURE, Estimate
from zosmooth.state import Status

_FOUND_NOISY = (
    " f gave different values at one point, so it was treated as noisy and fun is an estimate."
)

_NOT_EXPLORED = " Exploring needs a deterministic f, so other minima were not sought."
_NOTHING_GAINED = " Nothing was gained, so the answer is x0."
_NO_GAIN_SHOWN = " No gain over x0 stands out from the noise of the closing calls."
_NOT_CHECKED = " The closing calls at the answer failed, so it was not compared with x0."

_SKIPPED = " Stragglers were left behind, so the same seed will not repeat this run."
_MAY_EXPLORE = " Most of the budget is left: the option explore spends it on other minima."
_CALLS_FAILED = " Some calls failed, which the guarantee does not allow for."
_STILL_DESCENDING = "The answer is from a descent that had not ended. "

_LIMITS_SHOWN = 10

_VERDICTS = (Status.CONVERGED, Status.PLATEAU, Status.STALLED, Status.FLAT, Status.FIXED)
_CUT_SHORT = (Status.BUDGET, Status.TIME)
"""With no feasible point, both kinds of end are INFEASIBLE. The latter keep their advice."""


def report(run: Run) -> Result:
    setup, ledger = run.setup, run.ledger
    iterate = setup.task.domain.project(run.position.x)
    answer, meaning = _answer(run, iterate), run.meaning
    of_row = setup.goal.fields(answer.row if len(answer.row) else None, answer.judge(meaning))
    status, message = _ending(run.status, of_row.get("broken", {}))
    of_gain, no_gain = _of_gain(answer, run)
    status, message = _with_exploring(status, message, run, answer.value)
    status, message = _with_guarantee(status, message, run)

    def shaped(z: Array) -> list[Any]:
        return setup.variables.arguments(setup.variables.to_user(z))

    history = ledger.history
    history.flags.writeable = False
    iterates = shaped(iterate)
    skipped = STRAGGLER in run.recorder.failures
    found_noisy = run.noisy and setup.task.feedback == "exact"
    result = Result(
        zip("xy", shaped(answer.x), strict=False),
        fun=answer.value,
        estimated=run.noisy,
        stderr=answer.stderr if run.noisy else 0.0,
        **of_gain,
        iterate=iterates[0] if len(iterates) == 1 else tuple(iterates),
        nfev=ledger.nfev,
        nfail=ledger.nfail,
        nterms=ledger.nterms,
        nit=run.position.nit,
        rounds=ledger.rounds,
        success=status.success,
        status=status,
        message=message + _FOUND_NOISY * found_noisy + no_gain + _SKIPPED * skipped,
        method=run.scheme.describe() if run.scheme else "none",
        seed=setup.seed,
        history=history,
        evaluations=run.recorder.evaluations,
        failures=dict(sorted(run.recorder.failures.items(), key=lambda each: (-each[1], each[0]))),
        **of_row,
        **_of_minima(run),
        **_of_network(run),
    )
    result.update(run.kept)
    return result


def _of_minima(run: Run) -> dict[str, list[dict[str, Any]]]:
    state, variables, meaning = run.position.inner, run.setup.variables, run.meaning
    if not run.setup.task.explore:
        return {}
    found = state.minima if isinstance(state, Exploring) else ()
    feasible = (each for each in found if not meaning.broken(each.row).any())
    return {
        "minima": [
            {
                "x": variables.arguments(variables.to_user(each.x))[0],
                "fun": float(meaning.values(each.row)),
            }
            for each in feasible
        ]
    }


def _with_exploring(status: Status, message: str, run: Run, value: float) -> tuple[Status, str]:
    """To spend the budget is what exploring is for. A run that did not explore is told of it."""
    state, setup = run.position.inner, run.setup
    if isinstance(state, Exploring) and status == Status.BUDGET and state.minima:
        minima = sum(not run.meaning.broken(each.row).any() for each in state.minima)
        found = f"Exploring found {minima} distinct minim{'um' if minima == 1 else 'a'}."
        if state.vouches_for(value, run.position.value, run.meaning):
            return Status.COMPLETED, f"{found} The best has converged, but a better one may exist."
        unlisted = value < state.polish.score(run.meaning) and state.polish.status != Status.RUNNING
        return status, f"{found} {_STILL_DESCENDING * unlisted}{message}"
    if setup.task.explore and run.position.feedback != "exact":
        return status, message + _NOT_EXPLORED
    could = run.keeps_best and not (setup.method or setup.task.explore)
    early = 2 * run.ledger.nfev < setup.budget and status == Status.CONVERGED
    return status, message + _MAY_EXPLORE * (could and early and value > run.meaning.floor)


def _with_guarantee(status: Status, message: str, run: Run) -> tuple[Status, str]:
    """A plan that is done must not claim its accuracy if the run saw an assumption fail."""
    plan = run.setup.method
    if not (isinstance(plan, Plan) and status == Status.COMPLETED):
        return status, message
    deviations = [run.discrepancy / math.sqrt(2)]
    if run.setup.task.feedback == "exact":  # two calls say little about noise that is expected
        deviations.append(run.position.noise)
    if isinstance(run.final, Measured):
        deviations.append(run.final.deviation)
    if not all(map(plan.bears, deviations)):
        return Status.TOO_NOISY, Status.TOO_NOISY.message
    return status, message + _CALLS_FAILED * bool(run.ledger.nfail)


def _of_network(run: Run) -> dict[str, Any]:
    setup, state = run.setup, run.position.inner
    if not setup.network:
        return {}
    held = len(setup.network.f)
    rows, communications = np.tile(run.position.x, (held, 1)), 0
    if isinstance(state, DecentralizedState):
        rows, communications = state.inner.x, state.communications
    nodes = setup.variables.arguments(setup.variables.to_user(setup.task.domain.project(rows)))
    return {
        "nodes": nodes[0] if len(nodes) == 1 else tuple(nodes),
        "communications": communications,
        "calls_per_node": -(-run.ledger.nfev // held),
    }


def best_so_far(run: Run) -> Best | None:
    """The best point evaluated, if that is the answer. The last round may be unfinished."""
    if not run.keeps_best:
        return None
    if not run.journal.entries:
        return run.ledger.best
    last, meaning = run.journal.entries[-1], run.meaning
    last.widen(meaning.width)
    return better(run.ledger.best, last.round, last.rows, meaning)


def _ending(status: Status, broken: dict[str, float]) -> tuple[Status, str]:
    if not broken:
        return status, status.message
    shown = [f"{printable(name)} by {by:.3g}" for name, by in broken.items()][:_LIMITS_SHOWN]
    more = f", and {len(broken) - len(shown)} more" * (len(broken) > len(shown))
    breaks = f"It breaks {', '.join(shown)}{more}."
    if status not in _VERDICTS + _CUT_SHORT:
        return status, f"{status.message} The answer is infeasible. {breaks}"
    advice = f" {status.message}" * (status in _CUT_SHORT)
    return Status.INFEASIBLE, f"{Status.INFEASIBLE.message} {breaks}{advice}"


def _answer(run: Run, iterate: Array) -> Estimate:
    """Its row is empty if only the value is known."""
    position, meaning, best = run.position, run.meaning, best_so_far(run)
    exact = np.zeros(meaning.width)
    if best:
        return Estimate(best.x, best.row, exact, float(meaning.values(best.row)), 0.0)
    if estimate := run.estimate:
        return estimate._replace(x=run.setup.task.domain.project(estimate.x))
    found = Measured(iterate, math.nan, math.nan, 0)
    if isinstance(run.final, Measured):
        found = run.final
    elif position.nit == 0 and (iterate == run.setup.variables.start).all():
        found = Measured(iterate, position.value, position.noise, min(run.ledger.nfev, 2))
    return Estimate(found.x, np.empty(0), exact, found.mean, found.stderr)


def _of_gain(answer: Estimate, run: Run) -> tuple[dict[str, float], str]:
    """The fields for the gain over x0, and a sentence if there is none to speak of."""
    if not isinstance(run.scheme, Estimating):
        return {}, ""
    fields = {"gain": answer.gain, "gain_stderr": answer.gain_stderr}
    if answer.gain == 0 and (answer.x == run.setup.variables.start).all():
        return fields, _NOTHING_GAINED
    if run.unchecked:
        return fields, _NOT_CHECKED
    # From an infeasible start, f may well have to rise.
    doubtful = answer.gain <= SURE * answer.gain_stderr and not run.setup.goal.limited
    return fields, _NO_GAIN_SHOWN * doubtful
