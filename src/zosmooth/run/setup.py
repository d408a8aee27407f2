"""The checked settings of a run, shared by every way in."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zosmooth._checks import finite, whole
from zosmooth.analysis.request import Request
from zosmooth.calls.goal import Goal
from zosmooth.calls.known import Known
from zosmooth.calls.records import LONGEST_POINT
from zosmooth.decentralized.network import Network
from zosmooth.domains.penalty import Penalty
from zosmooth.models.constants import MOST_FOR_MATRIX
from zosmooth.objectives import FiniteSum, Objective
from zosmooth.planning.plan import Plan
from zosmooth.run.given import read_known
from zosmooth.schemes.base import DEFAULT_TOL, Estimating, Rounds, Scheme, Task
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS, Measured
from zosmooth.state import Status
from zosmooth.strategies.choice import choose
from zosmooth.strategies.pareto.method import Pareto
from zosmooth.variables.flat import Variables

Seed = int | np.random.Generator | None

SLACK = 0.2
"""The share of a round that may straggle. If call times scatter by a factor e, the rest take about
a quarter of the time of the slowest of 32."""


@dataclass(frozen=True)
class Setup:
    goal: Goal
    method: Scheme | Plan | None
    budget: int
    seed: int
    task: Task
    """What is known before any call."""
    terms_per_call: int = 0
    seed_given: bool = True
    network: Network | None = None
    objective: Objective | None = None
    """Of one node, if f is a network."""
    known: Known | None = None
    source: str = ""
    """The command line of f, if it is a program."""
    data: dict[str, Any] | None = None
    """The measurements that such a program is fitted to."""
    request: Request = field(default_factory=Request)

    @property
    def variables(self) -> Variables:
        return self.goal.variables

    @property
    def ranks_points(self) -> bool:
        """Whether, but for noise, the rows of two calls tell which point is better."""
        return not (self.task.maximised or self.task.nodes)

    @staticmethod
    def of(
        objective: Objective | None,
        goal: Goal,
        *,
        method: Scheme | Plan | None,
        budget: int | None,
        seed: Seed,
        width: int | None,
        tol: float | None = None,
        target: float | None = None,
        known: Any = None,
        explore: bool = False,
        uncertainty: bool | str = False,
        effects: bool = False,
    ) -> "Setup":
        variables = goal.variables
        if not isinstance(method, Scheme | Plan | None):
            raise TypeError(
                "method must be zo.plan(...) or a scheme such as "
                f"zo.Smoothing(zo.methods.Adam(lr=0.1)), not {method!r}"
            )
        given: dict[str, Any] = {
            "method": method,
            "tol": tol,
            "target": target,
            "explore": explore or None,
        }
        given |= {"uncertainty": uncertainty or None, "effects": effects or None}
        if goal.several and (reason := _why_no_front(objective, variables, given)):
            raise ValueError(f"several objectives {reason}")
        if isinstance(method, Plan) and variables.scale is not None:
            raise ValueError("a plan's constants are those of x itself, so it takes no scale")
        if reason := _why_not_these_variables(objective, method, variables):
            raise ValueError(reason)
        if goal.limited and (reason := _why_no_limits(objective, method, len(variables.free))):
            raise ValueError(f"limits and nonlinear constraints cannot be honoured: {reason}")
        if tol is not None and (reason := why_no_tol(objective, method, variables.maximised)):
            raise ValueError(f"tol cannot be honoured: {reason}")
        if tol is not None and not 0 <= finite("tol", tol) < 1:
            raise ValueError(f"tol is a relative accuracy, at least 0 and below 1, not {tol!r}")
        if target is not None and (
            reason := _why_no_target(objective, method, variables.maximised)
        ):
            raise ValueError(f"target cannot be honoured: {reason}")
        sign = goal.reader.sign
        target = (
            -math.inf if target in (None, -sign * math.inf) else sign * finite("target", target)
        )
        if sign < 0 and objective and objective.penalty:
            raise ValueError("a composite's term is a cost, so it does not go with maximize")
        if (uncertainty or effects) and (reason := _why_no_best(objective, variables.maximised)):
            raise ValueError(f"uncertainty and effects cannot be measured: {reason}")
        request = Request.of(uncertainty, effects, goal, objective)
        if explore and (reason := _why_no_exploring(objective, method, variables.maximised)):
            raise ValueError(f"explore cannot be honoured: {reason}")
        if known is not None and (reason := _why_no_best(objective, variables.maximised)):
            raise ValueError(f"known calls cannot be used: {reason}")
        dim, network = len(variables.free), objective if isinstance(objective, Network) else None
        nodes = network.topology.size if network else 0
        if not (budget_given := budget is not None):
            budget = (
                method.calls if isinstance(method, Plan) else default_budget(dim) * (nodes or 1)
            )
        budget = whole("budget", budget)
        if isinstance(method, Plan) and budget < method.calls:
            warnings.warn(
                f"The budget of {budget} calls is below the plan's {method.calls}, "
                "so its guarantee does not apply.",
                stacklevel=3,
            )
        if network:
            budget = network.share(budget)
            objective = replace(network.f[0], penalty=network.penalty)
        seed_given = not isinstance(seed, np.random.Generator | None)
        if seed is None or isinstance(seed, np.random.Generator):
            seed = int(np.random.default_rng(seed).integers(2**53))  # exact in JSON
        seed = whole("seed", seed, least=0)
        terms = objective if isinstance(objective, FiniteSum) else None
        task = Task(
            domain=variables.domain,
            dim=dim,
            feedback=(objective or Objective).feedback,
            rng=np.random.Generator(np.random.Philox(seed)),
            calls_left=budget,
            width=1 if width is None else whole("width", width),
            width_given=width is not None,
            maximised=variables.maximised,
            terms=terms.m if terms else 0,
            nodes=nodes,
            structured=goal.limited or goal.linear or goal.reader.loss is not None,
            equations=goal.equations,
            tol=DEFAULT_TOL if tol is None else float(tol),
            target=target,
            explore=bool(explore),
        )
        terms_per_call = terms.batch_size if terms else 0
        settings = method, budget, seed, task, terms_per_call, seed_given, network, objective
        setup = Setup(goal, *settings, request=request).in_variables(variables)
        needed = request.calls(setup.task, task.feedback)
        if not budget_given and isinstance(method, Plan):
            setup = replace(setup, budget=budget + needed)
        elif needed and budget <= needed + OPENING_CALLS:
            raise ValueError(
                f"uncertainty and effects take {needed:,} calls here, which leaves none of the "
                f"budget of {budget:,} for the search"
            )
        if known is None:
            return setup
        return replace(setup, known=Known.of(read_known(known, setup.goal), setup.goal))

    def in_variables(self, variables: Variables) -> "Setup":
        """The setup with these variables, which may differ from its own in their scale."""
        goal = replace(self.goal, variables=variables, penalty=_penalty(self.objective, variables))
        task = replace(
            self.task,
            domain=goal.domain,
            sizes=variables.sizes,
            horizon=variables.horizon,
            lattice=variables.lattice,
            penalty=goal.penalty,
        )
        return replace(self, goal=goal, task=task)

    def on_workers(self, count: int) -> "Setup":
        """The setup for this many workers, which set the width unless the user has."""
        task = self.task
        return self if task.width_given else replace(self, task=replace(task, width=count))

    def skipping_stragglers(self, workers: object) -> "Setup":
        if workers is None or workers == 1:
            raise ValueError('stragglers="skip" needs several workers')
        if self.method or not self.ranks_points or self.goal.several:
            raise ValueError(
                'stragglers="skip" is for the default method of minimize. Others need every call'
            )
        return replace(self, task=replace(self.task, slack=SLACK))

    def without_waiting(self) -> "Setup":
        if self.method or not self.ranks_points:
            raise ValueError(
                "asynchronous is for the default method of minimize, and for pareto. Other methods "
                "need whole rounds"
            )
        return replace(self, task=replace(self.task, slack=SLACK, asynchronous=True))

    def scheme(self, feedback: str) -> Scheme | None:
        """The scheme to run, once it is known whether f is noisy. None if no variable is free."""
        if not self.task.freedom:
            return None
        if self.network:
            named = self.method.fitted(self.task) if self.method else None
            return self.network.scheme(named, self.task)
        if self.goal.several:
            return Pareto()
        if self.method:  # judged by what f was declared to be, so that a resumed run agrees
            return self.method.fitted(self.task)
        if feedback != "exact" and self.task.structured and self.task.dim > MOST_FOR_MATRIX:
            raise ValueError(
                f"under noise, a loss or constraints go with at most {MOST_FOR_MATRIX:,} variables"
            )
        return choose(replace(self.task, feedback=feedback))

    def reserve(self, feedback: str, scheme: Scheme | None) -> int:
        """The calls kept back for closing. A method that the user chose is never cut short."""
        wanted = CLOSING_CALLS[self.task.feedback if self.method else feedback]
        wanted = wanted if self.method or feedback != "exact" else 1  # its answer is its own point
        wanted *= 1 + isinstance(scheme, Estimating)  # it measures x0 too
        held = len(self.network.f) if self.network else 1
        tenth = -(-self.budget // (10 * held))
        return held * (wanted if isinstance(self.method, Plan) else min(wanted, tenth))

    def measured(self, how: Callable[[Task], Rounds[Measured]], task: Task) -> Rounds[Measured]:
        """Measure f at a point, which on a network takes calls at every node."""
        return self.network.measured(how, task) if self.network else how(task)

    def release(self, status: Status) -> None:
        """The run has ended: any other process that shares it must be told."""
        if self.network:
            self.network.transport.leave(status)


def why_no_tol(
    objective: Objective | None, method: Scheme | Plan | None, maximised: int = 0
) -> str:
    """Why such a run cannot tell its accuracy; empty if it can."""
    if method is not None:
        return (
            "a method that you name ends after its steps. For a proved accuracy, use zo.plan(eps=)"
        )
    return _why_no_best(objective, maximised)


def _why_not_these_variables(
    objective: Objective | None, method: Scheme | Plan | None, variables: Variables
) -> str:
    if (space := variables.space) is None:
        return ""
    if isinstance(objective, Network):
        return "a network takes a plain array of real variables"
    if space.named and objective and objective.penalty:
        return "a composite takes an array as x0. With names, add its term to f"
    if isinstance(method, Plan) and space.log.any():
        return "a plan's constants are those of x itself, so it takes no logarithmic variable"
    if variables.lattice and method is not None:
        return "only the default method takes discrete variables"
    if variables.lattice and len(variables.free) > MOST_FOR_MATRIX:
        return f"with discrete variables there may be at most {MOST_FOR_MATRIX:,} in all"
    return ""


def _why_no_front(objective: Objective | None, variables: Variables, given: dict[str, Any]) -> str:
    if names := [name for name, value in given.items() if value is not None]:
        return f"do not go with {names[0]}"
    if isinstance(objective, Network) or (objective and objective.penalty):
        return "do not go with a network or a composite"
    if objective and objective.feedback != "exact":
        return "need a deterministic f. Give it a fixed seed, or a mean over several"
    if len(variables.template) > LONGEST_POINT:
        return f"go with at most {LONGEST_POINT:,} variables"
    return ""


def _why_no_limits(objective: Objective | None, method: Scheme | Plan | None, dim: int) -> str:
    if method is not None:
        return "only the default method takes them. Give bounds, a domain or LinearConstraints"
    if dim > MOST_FOR_MATRIX:
        return f"their method takes at most {MOST_FOR_MATRIX:,} variables"
    return _why_no_best(objective, 0)


def _why_no_target(
    objective: Objective | None, method: Scheme | Plan | None, maximised: int
) -> str:
    if method is not None and objective is not None and objective.feedback != "exact":
        return "no single value of a random f shows its mean, and only the default estimates that"
    return _why_no_best(objective, maximised)


def _why_no_exploring(
    objective: Objective | None, method: Scheme | Plan | None, maximised: int
) -> str:
    if method is not None:
        return "it restarts the default method, and no other"
    return _why_no_best(objective, maximised)


def _why_no_best(objective: Objective | None, maximised: int) -> str:
    if maximised:
        return "a low value does not mark a saddle point"
    if isinstance(objective, Network):
        return "no call on a network gives the value of the whole f"
    return ""


def _penalty(objective: Objective | None, variables: Variables) -> Penalty | None:
    if objective is None or objective.penalty is None:
        return None
    if len(variables.shapes) > 1:
        raise ValueError("a composite is for minimisation: in minimax, make its term a part of f")
    x0 = variables.template.reshape(variables.shapes[0])
    return objective.penalty.in_variables(x0, variables.free, variables.scale)


def default_budget(dim: int) -> int:
    return min(1000 * max(dim, 2), 10**6)
