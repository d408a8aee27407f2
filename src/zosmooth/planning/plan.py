"""The plan: every setting of the scheme, and its price, from the problem's constants."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from zosmooth.domains.geometry import geometry_for
from zosmooth.estimators.estimator import ESTIMATORS
from zosmooth.methods.needs import Need, layers, name_of, needs_of
from zosmooth.methods.pricing import Priced, Recipe
from zosmooth.planning.assumptions import Assumptions
from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS
from zosmooth.schemes.restarts import Restarts
from zosmooth.schemes.smoothing import Smoothing, check_width
from zosmooth.schemes.suitability import check_needs

MOST_CALLS = 10**12
"""A dearer plan is priced but not run: at a microsecond a call, this takes eleven days."""

SAMPLING_MARGIN = 2.0
"""The deviation of the closing calls may pass the true one by chance, but hardly by this factor."""


class PricedStage(NamedTuple):
    """One run of the smoothing scheme within a plan."""

    scheme: Smoothing
    recipe: Recipe
    max_noise: float
    max_noise_slope: float

    @property
    def calls_per_direction(self) -> int:
        return len(ESTIMATORS[self.scheme.estimator].steps) * np.size(self.scheme.gamma)


@dataclass(frozen=True)
class Plan:
    """Settings for an expected error, or duality gap, of at most eps, and what they cost.

    Attributes:
        method: what will run.
        proved: whether eps is a theorem under the stated constants, or only worked in trials.
        gamma: the smoothing radius, or one for each player; with restarts, the last.
        batch: the directions in the widest round. Each costs two calls for each radius, or one
            with the one-point estimator.
        rounds: the sequential rounds, with the two that open and close every run.
        calls: the most calls of f in all.
        max_noise: how wrong, even adversarially, each value may be. The bias that this causes
            adds at most eps / 4 to the error.
        max_noise_slope: the same for an error that changes slowly with x, however large it is:
            the most that its Euclidean Lipschitz constant may be.
        calls_per_node: on a network, each node's calls. `batch` is then a node's own.
        communications: and its rounds of communication.
    """

    method: str
    proved: bool
    gamma: float | tuple[float, ...]
    batch: int
    rounds: int
    calls: int
    max_noise: float
    calls_per_node: int
    communications: int
    max_noise_slope: float
    _known: Assumptions = field(repr=False)
    _method: Priced = field(repr=False)
    _stages: tuple[PricedStage, ...] = field(repr=False)

    @property
    def needs(self) -> tuple[Need, ...]:
        known = self._known
        noise = {"exact": [Need.NO_NOISE], "stochastic": [Need.SHARED_NOISE], "noisy": []}
        inset = [] if known.probe_outside else [Need.NO_INSET]
        return (Need.SADDLE if known.saddle else Need.MINIMISATION, *noise[known.feedback], *inset)

    def bears(self, deviation: float) -> bool:
        """Whether the assumptions allow values at one point to scatter so widely."""
        known = self._known
        allowed = SAMPLING_MARGIN * (known.noise + self.max_noise)
        return known.feedback == "stochastic" or not deviation > allowed

    def fitted(self, task: Task) -> Scheme:
        """The scheme for the domain actually given, within the calls that were promised."""
        check_needs([self], task)
        if task.nodes != self._known.nodes:
            raise ValueError("a plan made with network= goes with a zo.Network on the same graph")
        if self.calls > MOST_CALLS:
            raise ValueError(
                f"the plan's 10^{len(str(self.calls)) - 1} calls or more are too many to run: "
                "ask for a larger eps, or leave out method= to use the default"
            )
        check_width(self.batch)
        dims = (task.dim - task.maximised, task.maximised)[: len(self._known.dims)]
        for name, given, most in zip(("x0", "y0"), dims, self._known.dims, strict=False):
            if given > most:
                raise ValueError(f"the plan is for dim = {most}, but {name} has {given}")
        known = replace(self._known, dims=dims, domain=task.domain)
        caps = [stage.recipe.directions for stage in self._stages]
        problems = known.stages() if len(caps) > 1 else [known]
        _check_method(problems[0], layers(self._method))
        actual = _plan(known, self._method, list(map(_stage, problems, repeat(self._method), caps)))
        if actual.calls > self.calls:
            raise ValueError(
                "the plan's calls are too few on this domain: pass the domain to zo.plan"
            )
        if actual.rounds > self.rounds:
            warnings.warn(
                f"Keeping every call inside this domain takes {actual.rounds} rounds, not the "
                f"plan's {self.rounds}, and lowers max_noise to {actual.max_noise:.2g}. "
                "Pass the domain to zo.plan to see its price beforehand.",
                stacklevel=2,
            )
        schemes = [stage.scheme for stage in actual._stages]
        return (Restarts(schemes) if len(schemes) > 1 else schemes[0]).fitted(task)


def solve(known: Assumptions, method: Priced) -> Plan:
    """The plan with restarts or the one without, whichever takes fewer calls."""
    parts = layers(method)
    _check_method(known, parts)
    options = [[known], known.stages()]
    for part in parts:
        if Need.MODULI in needs_of(part):  # it has a use of its own for them
            options = [[known]] if min(known.mu) else Need.MODULI.refuse(part)
    plans = [_plan(known, method, [_stage(each, method) for each in option]) for option in options]
    return min(plans, key=lambda plan: plan.calls)


def with_one_smoothness(plan: Plan) -> Plan:
    """The plan as release 0.1 priced it."""
    return solve(replace(plan._known, by_block=False), plan._method)


def _plan(known: Assumptions, method: Priced, stages: Sequence[PricedStage]) -> Plan:
    name = name_of(stages[0].scheme.method)
    calls = sum(stage.calls_per_direction * stage.recipe.directions for stage in stages)
    calls += OPENING_CALLS + CLOSING_CALLS[known.feedback]
    return Plan(
        method=name if len(stages) == 1 else f"{name}, restarted in {len(stages)} stages",
        proved=all(stage.recipe.proved for stage in stages),
        gamma=stages[-1].scheme.gamma,
        batch=max(stage.recipe.widest for stage in stages),
        rounds=sum(stage.recipe.rounds for stage in stages) + 2,
        calls=calls * (known.nodes or 1),
        calls_per_node=calls,
        communications=sum(stage.recipe.communications for stage in stages),
        max_noise=min(stage.max_noise for stage in stages),
        max_noise_slope=min(stage.max_noise_slope for stage in stages),
        _known=known,
        _method=method,
        _stages=tuple(stages),
    )


def _stage(known: Assumptions, method: Priced, cap: float = math.inf) -> PricedStage:
    """The stage with the fewest rounds and then calls, within `cap` directions if it can be."""
    gamma, geometry, max_noise, max_noise_slope, problems = known.smoothed()
    recipes = {
        directions: method.planned(replace(problem, most_directions=cap))
        for directions, problem in problems.items()
    }

    def price(directions: str) -> tuple[bool, int, int]:
        recipe = recipes[directions]
        return recipe.directions > cap, recipe.rounds, recipe.directions

    directions = min(recipes, key=price)
    recipe = recipes[directions]
    scheme = Smoothing(
        recipe.method,
        estimator=known.estimator,
        gamma=gamma,
        batch=recipe.batch,
        directions=directions,
        geometry=geometry,
        steps=recipe.steps,
        probe_outside=known.probe_outside,
    )
    return PricedStage(scheme, recipe, max_noise, max_noise_slope)


def _check_method(known: Assumptions, parts: Sequence[object]) -> None:
    """Refuse now what no f could make suitable."""
    dim = sum(known.dims)
    task = Task(
        domain=known.domain,
        dim=dim,
        feedback=known.feedback,
        rng=np.random.default_rng(0),
        calls_left=0,
        maximised=dim - known.dims[0],
        terms=int(known.feedback == "stochastic"),
    )
    center = np.broadcast_to(0.0, dim)
    check_needs(parts, task, geometry_for(known.smoothed().geometry, known.domain, center))
