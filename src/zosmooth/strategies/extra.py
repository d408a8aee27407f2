"""Points for workers that would be idle while a round waits for its last calls."""

from dataclasses import replace

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Task
from zosmooth.state import State
from zosmooth.strategies.modelled import sampling, search
from zosmooth.strategies.modelled.calls import Calls
from zosmooth.strategies.modelled.design import scattered
from zosmooth.strategies.modelled.method import Modelling, can_search
from zosmooth.strategies.noisy.wrapping import Wrapped
from zosmooth.strategies.pareto import method as pareto
from zosmooth.strategies.pareto.offspring import varied


def extra_points(state: State | None, x: Array, task: Task) -> Array:
    """`task.idle` points. `state` is the default's, which they leave as it is, and x its answer.

    They are what its search by models would call next, in view of the calls that are out. With
    no such search they vary the best calls, or for a random f repeat its answer.
    """
    while isinstance(state, Wrapped):
        state = state.inner
    if task.feedback != "exact" and not isinstance(state, sampling.Sampling | None):
        return np.tile(task.domain.project(x), (task.idle, 1))
    if not search.has_enough(task):
        return scattered(x, x, task.idle, task)
    points = _by_models(state, x, task)
    if missing := task.idle - len(points):
        points = np.vstack([points, _without(x, replace(task, idle=missing))])
    return points


def _by_models(state: State | None, x: Array, task: Task) -> Array:
    if isinstance(state, sampling.Sampling):
        return sampling.proposals(state, task)[1]
    if isinstance(state, pareto.Tracing):
        return pareto.extra_points(state, task)
    own = state.search if isinstance(state, Modelling) else None
    if not state and task.feedback == "exact" and not len(task.meaning.signs):  # it has yet to open
        own = search.Searching(x=x, origin=x) if can_search(x, task) else None
    if own:
        own = own.caught_up(task)
        restarted = own.restarted and not getattr(state, "descent", None)
        calls = Calls.of(task, own.age, own.weights, restarted=restarted)
        if calls.merits[calls.centre] < np.inf:
            return search.proposals(own, calls, own.in_sizes(task))[1]
    return np.empty((0, task.dim))


def _without(x: Array, task: Task) -> Array:
    if task.feedback != "exact":
        return scattered(x, x, task.idle, task)
    calls = Calls.of(task, 0, None, restarted=False)
    best = calls.points[np.argsort(calls.merits)[: task.freedom + 2]]
    return varied(best, x, task.idle, task)
