"""Reading the checkpoints of stored format 1, in which a call had one number and one label."""

from dataclasses import replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.planning.plan import Plan, with_one_smoothness
from zosmooth.rounds import Round
from zosmooth.run.identity import Facts, difference, problem_facts
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import DEFAULT_TOL

IMPLIED: Facts = {
    "loss": None,
    "limits": None,
    "formulas": 0,
    "variables": "plain",
    "seeded": False,
}
"""The facts of every problem in that format."""


def in_stored_units(setup: Setup, stored: Facts) -> Setup:
    """A run that release 0.1 began goes on in the units that it chose."""
    earlier = replace(setup.in_variables(setup.variables.earlier or setup.variables), earlier=None)
    return setup if difference(stored, problem_facts(earlier)) else earlier


def at_stored_price(setup: Setup, stored: Facts) -> Setup:
    """And a plan that it began goes on at the price that it had."""
    plan = setup.method
    if not isinstance(plan, Plan) or stored.get("method.calls") == plan.calls:
        return setup
    earlier = with_one_smoothness(plan)
    budget = earlier.calls if setup.budget == plan.calls else setup.budget
    return replace(setup, method=earlier, budget=budget)


def with_rows(rest: dict[str, Any], result: dict[str, Any], setup: Setup) -> dict[str, Any]:
    """The run's part of the file, as today's format has it."""

    def rows(values: Any) -> Array:
        """Those values include a composite's term, so its own column has nothing to add."""
        return np.stack([values, *[np.zeros_like(values)] * bool(setup.task.penalty)], axis=-1)

    best = answer = None
    if rest["best_x"] is not None:
        best = rest["best_x"], rows(float(rest["best_value"]))
        if not result["estimated"]:
            answer = setup.variables.from_user(np.ravel(result["x"])), rows(float(result["fun"]))
    paid = {key: (rows(values), known) for key, (values, known) in rest["paid"].items()}
    implied = {"layout": ((), {}), "tol": DEFAULT_TOL}
    return rest | implied | {"best": best, "answer": answer, "paid": paid}


def with_one_label(nodes: int, round: Round) -> Round:
    """The round with its turns and nodes folded into its seeds."""
    seeds = round.seeds if round.turns is None else -1 - round.turns
    if round.nodes is not None:
        seeds = round.nodes if seeds is None else seeds * nodes + round.nodes
    return replace(round, seeds=seeds, turns=None, nodes=None)
