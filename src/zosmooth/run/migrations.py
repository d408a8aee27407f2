"""Reading the checkpoints of earlier stored formats as today's."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.entry import HANDED, PAID
from zosmooth.calls.point import Point
from zosmooth.planning.plan import Plan, with_one_smoothness
from zosmooth.rounds import Round
from zosmooth.run.identity import Facts, difference, facts, problem_facts
from zosmooth.run.result import Result
from zosmooth.run.resuming import Ending
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import DEFAULT_TOL
from zosmooth.schemes.ends import OPENING_CALLS
from zosmooth.state import Status
from zosmooth.storage.codec import Decoder

Rest = dict[str, Any]
"""The part of a file under the key `run`."""

_OF_FORMAT_1: Facts = {
    "loss": None,
    "limits": None,
    "formulas": 0,
    "variables": "plain",
    "seeded": False,
}
"""The facts of every problem in that format."""

_OPTIONAL: Rest = {
    "tol": DEFAULT_TOL,
    "explore": False,
    "source": "",
    "formulas": None,
    "handed": {},
}
"""What a file before format 3 may lack."""


def upgraded(
    header: dict[str, Any], decode: Decoder, result: Result, rest: Rest, setup: Setup
) -> tuple[Setup, Facts, Rest]:
    """The setup in which the run goes on, and the file's problem and run in today's format."""
    problem = header["problem"]
    if setup.variables.earlier and difference(problem, problem_facts(setup)):
        # A run keeps the units that the release which began it chose.
        setups = (replace(setup.in_variables(each), known=None) for each in setup.variables.earlier)
        setup = next((s for s in setups if not difference(problem, problem_facts(s))), setup)
    if header["format"] < 2:
        setup, problem = _at_stored_price(setup, problem), _OF_FORMAT_1 | problem
        rest = _from_1(rest, result, setup)
    if header["format"] < 3:
        header["scheme"]["version"] = 0
        if calls := result.get("evaluations"):
            problem |= facts(ranges=np.array([calls.space.low, calls.space.high]))
        rest = _from_2(rest, result, partial(_found, header["state"], decode), setup)
    return setup, problem, rest


def _at_stored_price(setup: Setup, stored: Facts) -> Setup:
    """A plan that release 0.1 began goes on at the price that it had."""
    plan = setup.method
    if not isinstance(plan, Plan) or stored.get("method.calls") == plan.calls:
        return setup
    earlier = with_one_smoothness(plan)
    budget = earlier.calls if setup.budget == plan.calls else setup.budget
    return replace(setup, method=earlier, budget=budget)


def _from_1(rest: Rest, result: Result, setup: Setup) -> Rest:
    """In format 1 a call had one number and one label."""

    def rows(values: Any) -> Array:
        """Those values include a composite's term, so its own column has nothing to add."""
        return np.stack([values, *[np.zeros_like(values)] * bool(setup.task.penalty)], axis=-1)

    def with_one_label(round: Round) -> Round:
        seeds = round.seeds if round.turns is None else -1 - round.turns
        if round.nodes is not None:
            seeds = round.nodes if seeds is None else seeds * setup.task.nodes + round.nodes
        return replace(round, seeds=seeds, turns=None, nodes=None)

    best = answer = None
    if rest["best_x"] is not None:
        best = rest["best_x"], rows(float(rest["best_value"]))
        if not result["estimated"]:
            answer = setup.variables.from_user(np.ravel(result["x"])), rows(float(result["fun"]))
    paid = {key: (rows(values), known) for key, (values, known) in rest["paid"].items()}
    new: Rest = {"layout": ((), {}), "best": best, "answer": answer, "paid": paid}
    return rest | new | {"as_saved": with_one_label}


def _from_2(rest: Rest, result: Result, found: Any, setup: Setup) -> Rest:
    """Format 2 did not say why a run ended, and only a default's state had its findings."""
    rest = _OPTIONAL | rest
    rounds = {
        name: (np.full((len(handed), 1), np.nan), HANDED * handed.astype(np.int8), np.empty(0))
        for name, handed in rest["handed"].items()
    }
    for name, (rows, paid) in rest["paid"].items():
        states = np.where(paid, PAID, HANDED * rest["handed"].get(name, 0))
        rounds[name] = rows, states.astype(np.int8), np.empty(0)
    position, calls, variables = rest["position"], result.get("evaluations"), setup.variables
    best, stray = (p and Point(x=p[0], row=p[1]) for p in (rest["best"], rest["answer"]))
    answer = stray.x if stray else position.x
    if not stray and variables.described.options:
        answer = variables.from_user(variables.described.read(result.x)[0])
    if result.estimated and position.feedback == "exact":
        position, best, stray = replace(position, feedback="noisy"), None, None
    return rest | {
        "ending": _ending(result, rest, setup, position.feedback),
        "position": replace(position, minima=found("minima") or (), rounds=result.rounds),
        "answer": answer,
        "best": best,
        "stray": stray,
        "calibration": found("calibration"),
        "owed": 0,
        "latest_error": "",
        "causes": list(calls.causes if calls else result.get("failures", ())),
        "records": np.empty(0),
        "rounds": rounds,
    }


def _ending(result: Result, rest: Rest, setup: Setup, feedback: str) -> Ending:
    """The budget is taken to be the largest that may have had no room for a default's next step."""
    reason, budget = result.status, result.nfev
    if reason == Status.INFEASIBLE:
        stops = (each for each in (Status.BUDGET, Status.TIME) if each.message in result.message)
        reason = next(stops, Status.STALLED)
    elif reason in (Status.COMPLETED, Status.TOO_NOISY):
        reason = Status.BUDGET if rest["explore"] else Status.COMPLETED
    if not setup.method:
        widest = np.diff(result.history["nfev"], prepend=0).max(initial=0)
        reserve = setup.reserve(feedback, setup.scheme(feedback))
        budget += max(int(widest) + 1, OPENING_CALLS + reserve)
    target = result.fun if reason == Status.TARGET else -math.inf
    target = setup.task.target if math.isnan(target) else target
    return Ending(reason, reason == Status.FAILED, budget, rest["tol"], target, rest["explore"])


def _found(data: Any, decode: Decoder, field: str) -> Any:
    """The outermost such field that is set, in a stored state whose classes may be gone."""
    if not (
        isinstance(data, dict) and "state" in data and data["state"][0].startswith("zosmooth.")
    ):
        return None
    own = data["state"][2]
    inner = (_found(each, decode, field) for each in own.values())
    return decode(own[field]) if own.get(field) else next(filter(None, inner), None)
