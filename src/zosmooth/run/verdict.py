"""The verdict: a run's status and message, from why it stopped and what its table shows."""

import math
from collections.abc import Iterator

import numpy as np

from zosmooth._text import printable
from zosmooth.planning.plan import Plan
from zosmooth.run.loop import Run
from zosmooth.run.stopping import EXHAUSTED, FROM_VALUES
from zosmooth.schemes.base import Estimating
from zosmooth.schemes.ends import Measured
from zosmooth.schemes.estimates import SURE, Estimate
from zosmooth.state import Status
from zosmooth.strategies.modelled.method import Modelling
from zosmooth.strategies.restarts.exploring import Exploring

_LIMITS_SHOWN = 10

MUCH_BETTER, NEAR_MISS = 0.1, 1e-3
"""A call is worth naming if it gains the first share more than the answer did, and breaks no limit
by more than the second share of that number's typical change."""


def verdict(run: Run, answer: Estimate, broken: dict[str, float]) -> tuple[Status, str]:
    """`broken` has the limits that the answer breaks, and by how much."""
    status, message = _judged(run, answer, broken)
    return status, " ".join([message, *_remarks(run, status, answer)])


def _judged(run: Run, answer: Estimate, broken: dict[str, float]) -> tuple[Status, str]:
    setup, state, (status, words) = run.setup, run.position.inner, run.reason
    # f fails even where it once worked, so the failures before that tell nothing of their points.
    outage = run.diagnosis.outage and setup.ranks_points and not setup.method
    if outage and status in (*FROM_VALUES, Status.BUDGET) and status != Status.TARGET:
        status, words = Status.FAILED, ""
    message = words or status.message
    if status == Status.UNBOUNDED and setup.goal.reader.sign < 0:
        message = message.replace("below: it passed -", "above: it passed ")

    if broken:
        shown = [f"{printable(name)} by {by:.3g}" for name, by in broken.items()][:_LIMITS_SHOWN]
        more = f", and {len(broken) - len(shown)} more" * (len(broken) > len(shown))
        breaks, cut_short = f"It breaks {', '.join(shown)}{more}.", (Status.BUDGET, Status.TIME)
        if status not in (*FROM_VALUES, Status.FIXED, *cut_short):
            return status, f"{message} The answer is infeasible. {breaks}"
        advice = f" {message}" * (status in cut_short)
        return Status.INFEASIBLE, f"{Status.INFEASIBLE.message} {breaks}{advice}"

    state = state.descent if isinstance(state, Modelling) else state
    spent = status == Status.BUDGET or (status, words) == EXHAUSTED
    if isinstance(state, Exploring) and state.minima and spent:
        meaning = run.table.meaning
        count = sum(not meaning.broken(each.row).any() for each in state.minima)
        found = f"Exploring found {count} distinct minim{'um' if count == 1 else 'a'}."
        if state.vouches_for(answer.value, run.position.value, meaning):
            if status != Status.BUDGET:
                return Status.CONVERGED, Status.CONVERGED.message
            return Status.COMPLETED, f"{found} The best has converged, but a better one may exist."
        if answer.value < state.polish.score(meaning) and state.polish.status != Status.RUNNING:
            found += " The answer is from a descent that had not ended."
        return status, f"{found} {message}"

    if isinstance(setup.method, Plan) and status == Status.COMPLETED:
        # Two calls say little about noise that is expected.
        deviations = [run.position.noise] * (setup.task.feedback == "exact")
        deviations += [run.final.deviation] if isinstance(run.final, Measured) else []
        if not all(map(setup.method.bears, deviations)):
            return Status.TOO_NOISY, Status.TOO_NOISY.message
    return status, message


def _near_miss(run: Run, answer: Estimate) -> Iterator[str]:
    """A call that was much better than the answer, and all but feasible."""
    table, meaning = run.table, run.table.meaning
    rows = table.before(table.history.rounds)[1]
    values, broken = meaning.values(rows), meaning.broken(rows)
    bar = answer.value - MUCH_BETTER * abs(run.position.value - answer.value)
    if (near := (values < bar) & (broken <= NEAR_MISS * meaning.units).all(axis=1)).any():
        place = np.where(near, values, np.inf).argmin()
        value = run.setup.goal.reader.sign * values[place]
        worst = int((broken[place] / meaning.units).argmax())
        yield (
            f"A call with the value {value:.6g} only just broke the limits: "
            f"{printable(run.setup.goal.labels()[worst])} by {broken[place, worst]:.3g}."
        )


def _gain(run: Run, status: Status, answer: Estimate) -> Iterator[str]:
    """What the closing calls showed of a random f."""
    gain, error = answer.gain, answer.gain_stderr
    if gain == 0 and (answer.x == run.setup.goal.start).all():
        yield "Nothing was gained, so the answer is x0."
    elif isinstance(run.final, Estimate) and math.isnan(run.final.value):
        yield "The closing calls at the answer failed, so it was not compared with x0."
    elif gain > SURE * error and status in (Status.BUDGET, Status.TIME):
        yield f"The run gained {gain:.4g}{f' +/- {error:.2g}' * bool(error)} over x0."
    elif gain < -SURE * error:
        yield f"To keep the limits, it is worse than x0 by {-gain:.4g}."
    elif gain <= SURE * error:
        yield f"No gain over x0 stands out from the noise: {gain:.2g} +/- {error:.2g}."


def _doubts(run: Run, answer: Estimate) -> Iterator[str]:
    meaning = run.table.meaning
    if answer.feasible(meaning) and (doubtful := np.flatnonzero(answer.risks(meaning))).size:
        labels, means = run.setup.goal.labels(), answer.row[meaning.limited]
        errors = answer.errors[meaning.limited]
        shown = [f"{printable(labels[i])} is {means[i]:.3g} +/- {errors[i]:.2g}" for i in doubtful]
        yield f"The calls cannot tell whether the limits hold: {', '.join(shown[:_LIMITS_SHOWN])}."


def _gaps(places: list[int]) -> Iterator[str]:
    if places:
        more = f" and {len(places) - _LIMITS_SHOWN:,} more" * (len(places) > _LIMITS_SHOWN)
        yield (
            f"These terms were NaN in every call: {', '.join(map(str, places[:_LIMITS_SHOWN]))}"
            f"{more}. If data are missing there, mask them, as with np.ma.masked_invalid(measured)."
        )


def _remarks(run: Run, status: Status, answer: Estimate) -> Iterator[str]:
    setup, table, noisy = run.setup, run.table, run.position.feedback != "exact"
    could_explore = table.ranks and not (setup.method or setup.task.explore)
    early = status == Status.CONVERGED and 2 * table.nfev < setup.budget
    if could_explore and early and answer.value > table.meaning.floor:
        yield "Most of the budget is left: the option explore spends it on other minima."
    if status in (Status.BUDGET, Status.TIME) and table.ranks and setup.goal.limited:
        yield from _near_miss(run, answer)
    if isinstance(setup.method, Plan) and status == Status.COMPLETED and table.nfail:
        yield "Some calls failed, which the guarantee does not allow for."
    if noisy and setup.task.feedback == "exact":
        yield (
            "f gave different values at one point, so it was treated as noisy and fun is an "
            "estimate."
        )
    if isinstance(run.scheme, Estimating):
        yield from _gain(run, status, answer)
        yield from _doubts(run, answer)
    if setup.request.uncertainty and run.done and not run.uncertainty:
        yield "The run ended before its errors were measured."
    if status in (Status.FAILED, Status.BUDGET) and not (reader := setup.goal.reader).layout:
        yield from _gaps(sorted(reader.gaps or ()))
    if setup.task.slack:
        yield "The run did not wait for its slowest calls, so the same seed will not repeat it."
    if run.done and (out := len(table.pending.calls)):
        yield f"{out:,} more call{'s had' if out > 1 else ' had'} not ended."
    if run.diagnosis.outage and status != Status.FAILED:
        yield f"The last {run.diagnosis.failing:,} calls failed: check that f still runs."
    if (run.diagnosis.outage or status == Status.FAILED) and table.latest_error:
        yield f"The last call that failed: {table.latest_error}."
