"""A local Bayesian optimisation, which fits its models to the calls nearest to the best one."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import BOLD_MOVE
from zosmooth.models.gaussian.features import Features
from zosmooth.models.gaussian.surrogate import Metrics, Surrogate
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import HUGE_VALUE, State, Status
from zosmooth.steps.acquisition import Acquisition, has_outputs, square_root
from zosmooth.strategies.modelled.calls import MOST_CALLS, Calls
from zosmooth.strategies.modelled.design import overshot, probes, scattered, shown_sizes, shown_zoom

ROUNDS, BATCH = 50, 0.4
"""A round is sized so that the calls that are left make so many. It has no more than the d + 2 of
a descent's, and at least this share of them. Wide rounds save time, but waste calls, since the
model is too unsure to place them all well."""

RADIUS, NEIGHBOURS = 0.3, 2
"""The trust region reaches this share of a length scale, but no further than the nearest so many
calls for each feature. So it shrinks as they gather round the best, even if they fail."""

AT_EDGE, GROWTH = 0.9, 2.0
"""A step that gains, and is the first share of the radius or more, lets it grow by the second."""

SETTLED = 1e-3
"""It has settled when its calls gather within this share of a length scale. The process then tells
them apart by little more than rounding."""

RECENT = 0.25
"""The weight of the latest fit in the share of those that found f rough. Single ones often err."""


@dataclass(frozen=True, kw_only=True)
class Searching(State):
    """x is the centre of the last step. The search is STALLED if it gains nothing more there."""

    origin: Array
    sides: int = 1  # on which each axis is to be probed; 0 once the scale of the search is settled
    probed: int = 0  # axes, on either side
    sizes: Array | None = None  # of the axes, once the probes have shown them
    zoom: float = 1.0  # the factor on those sizes, until the search widens
    metrics: Metrics = field(default_factory=dict)
    weights: Array | None = None  # of the limits, in the merit by which the centre is chosen
    shape: Array | None = None  # of the last trust region
    last: int = 0  # the calls in the last round
    age: int = 0  # the calls since the search began, or last widened
    spent: int | None = None  # the run's calls after its last round
    widenings: int = 0
    restarted: bool = False  # whether only those calls may be its centre
    rough: float = 0.0  # the share of the latest fits in which the calls looked rough
    walled: bool = False  # whether any of the latest calls have failed

    @staticmethod
    def at(x: Array, origin: Array, task: Task) -> "Searching":
        """No probes are needed if the table already has a call for each axis."""
        points, rows = task.calls()
        working = points[np.isfinite(rows).all(axis=1)][-MOST_CALLS:]
        enough = len(set(map(bytes, working))) > task.freedom
        return Searching(x=x, origin=origin, sides=int(not enough))

    def after(self, calls: int, task: Task) -> Self:
        return replace(self, last=calls, age=self.age + calls, spent=task.spent + calls)

    def caught_up(self, task: Task) -> Self:
        """Extra calls, which idle workers have made meanwhile, count as its own."""
        if not task.asynchronous or self.spent is None:
            return self
        return replace(self, age=self.age + max(task.spent - self.spent, 0), spent=task.spent)

    def in_sizes(self, task: Task) -> Task:
        return task if self.sizes is None else replace(task, sizes=self.zoom * self.sizes)

    def widened(self, task: Task) -> "Searching":
        """The search begins again at a coarse scale: round the best call, or every other time from
        the best of a few random ones. Exploring always does the latter.
        """
        restarted = task.explore or self.widenings % 2 == 1
        own = Searching(x=self.x, origin=self.origin, sides=0, weights=self.weights)
        return replace(own, sizes=self.sizes, widenings=self.widenings + 1, restarted=restarted)


def step(state: Searching, task: Task) -> Rounds[Searching]:
    """One round; or none, if the search has stalled."""
    state = state.caught_up(task)
    calls = Calls.of(task, state.age, state.weights, restarted=state.restarted)
    if calls.merits[calls.centre] == np.inf or calls.have_stalled(task):
        return replace(state, status=Status.STALLED)
    x = calls.best.x
    if state.probed >= state.sides * task.freedom:
        state = _sized(state, calls, task)
    task = state.in_sizes(task)
    if state.probed < state.sides * task.freedom:
        points, probed = probes(x, state.origin, state.probed, task)
        state = replace(state, probed=probed)
    elif state.widenings and not state.age:
        points = scattered(x, state.origin, batch_size(task), task)
    else:
        state, points = proposals(state, calls, task)
    if not len(points):
        return replace(state, status=Status.STALLED)
    yield Round.of(points).sparing(int(task.slack * len(points)))
    return replace(state.after(len(points), task), x=x)


def has_enough(task: Task) -> bool:
    """Whether the calls that have worked span the variables, or else outnumber those still out."""
    working = np.isfinite(task.calls()[1]).all(axis=1).sum()
    return bool(working > min(task.freedom + 1, len(task.pending()) + 2))


def _sized(state: Searching, calls: Calls, task: Task) -> Searching:
    """The probes show the variables' sizes. If they and the first step overshoot, probes on the
    other sides show at what scale to begin again.
    """
    if state.sizes is None:
        return replace(state, sizes=shown_sizes(calls, task))
    if state.sides == 1 and state.zoom == 1 and overshot(calls, task):
        return replace(state, sides=2)
    if state.sides == 2 and (zoom := shown_zoom(calls, state.in_sizes(task))) < 1:
        return Searching(x=state.x, origin=state.origin, sizes=state.sizes, zoom=zoom)
    return replace(state, sides=0)


def batch_size(task: Task) -> int:
    if task.asynchronous:  # extra calls fill the other workers, each chosen as late as can be
        return task.idle or 1
    most = task.freedom + 2
    own = max(2, round(BATCH * most), min(task.calls_left // ROUNDS, most))
    return min(task.width if task.width_given else task.fill or own, task.calls_left)


def trust_region(
    features: Features, metric: Array, points: Array, state: Searching, least: float = 0.0
) -> tuple[float, Array]:
    """Its radius in length scales, which is no less than the `least`, and its shape."""
    dim, distances = features.ordered, np.sort(np.linalg.norm(features.of(points) @ metric, axis=1))
    radius = max(min(RADIUS, distances[: NEIGHBOURS * features.count + 1][-1] or RADIUS), least)
    (move,), (travel,) = features.of(state.x[None]), features.of(state.origin[None])
    if state.shape is not None and np.linalg.norm(move[:dim] @ state.shape) > AT_EDGE:
        radius = max(radius, GROWTH * np.linalg.norm(move @ metric))
    longest = np.where(features.bounded, dim**0.5, BOLD_MOVE + np.abs(travel[:dim]))
    return radius, square_root(np.hstack([metric[:dim] / radius, np.diag(1 / longest)]))


def proposals(state: Searching, calls: Calls, task: Task) -> tuple[Searching, Array]:
    best, meaning = calls.best, task.meaning
    features = Features(best.x, task)
    fit = calls.to_fit(features, thinned=state.widenings > 0, zoomed=state.zoom < 1)
    points, rows = calls.points[fit], calls.rows[fit]
    surrogate = Surrogate.of(best, calls.record(task), points, rows, state.metrics, task)
    radius, shape = trust_region(features, surrogate.processes[0].metric, points, state)

    # Where the means lead the way, a step that they got right needs no other call beside it.
    led = has_outputs(meaning) and not (task.width_given or task.fill or task.asynchronous)
    trusted = state.shape is None or calls.centre == len(calls.points) - state.last
    count = 1 if led and trusted else batch_size(task)
    chosen, found = Acquisition(surrogate, shape, task).batch(count, calls.points[-MOST_CALLS:])

    weights = dict(zip(surrogate.names[1:], found, strict=False))
    names = map(str, range(meaning.terms, meaning.limited.stop))
    return replace(
        state,
        status=Status.STALLED if radius < SETTLED else Status.RUNNING,
        metrics=state.metrics | surrogate.metrics,
        weights=np.array([weights.get(name, HUGE_VALUE**0.5) for name in names]),
        shape=shape,
        rough=state.rough + RECENT * (surrogate.processes[0].rough - state.rough),
        walled=calls.lately_failed(task),
    ), chosen
