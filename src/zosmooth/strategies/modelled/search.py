"""A local Bayesian optimisation, which fits its models to the calls nearest to the best one."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.calls.point import Point
from zosmooth.models.constants import BOLD_MOVE, WIDE_PROBE
from zosmooth.models.gaussian.features import Features
from zosmooth.models.gaussian.process import MOST_NEAREST
from zosmooth.models.gaussian.surrogate import Metrics, Surrogate
from zosmooth.models.survey import UNEVEN
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import HUGE_VALUE, State, Status
from zosmooth.steps.acquisition import Acquisition, has_outputs, square_root
from zosmooth.steps.neighbours import legal
from zosmooth.strategies.restarts.region import Region

FIRST_PROBE = 0.2
"""Of a variable's range. One that has no range is moved by a wide probe."""

PROBING = 2 / 3
"""The first probes leave the rest of a very small budget for steps."""

BATCH = 0.4
"""A round has this share of the d + 2 calls of a descent's. Wider rounds waste calls, since the
model is too unsure to place them all well, and narrower ones take longer."""

RADIUS, NEIGHBOURS = 0.3, 2
"""The trust region reaches this share of a length scale, but no further than the nearest so many
calls for each feature. So it shrinks as they gather round the best."""

AT_EDGE, GROWTH = 0.9, 2.0
"""A step that gains, and is the first share of the radius or more, lets it grow by the second."""

WINDOW, LEAST_GAIN = 4, 1e-5
"""The search has stalled when so many times d + 1 calls gain less than this share of all so far."""

SETTLED = 1e-3
"""It has settled when its calls gather within this share of a length scale. The process then tells
them apart by little more than rounding."""

RECENT = 0.25
"""The weight of the latest fit in the share of those that found f rough. Single ones often err."""

MOST_CALLS = 5 * MOST_NEAREST
"""Only the nearest so many are sorted through, however long the table is."""


@dataclass(frozen=True, kw_only=True)
class Searching(State):
    """x is the centre of the last step. The search is STALLED if it gains nothing more there."""

    origin: Array
    probed: int = 0  # axes
    sizes: Array | None = None  # of the axes, once the probes have shown them
    metrics: Metrics = field(default_factory=dict)
    weights: Array | None = None  # of the limits, in the merit by which the centre is chosen
    shape: Array | None = None  # of the last trust region
    last: int = 0  # the calls in the last round
    age: int = 0  # the calls since the search began, or last widened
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
        return Searching(x=x, origin=origin, probed=task.freedom * enough)

    def in_sizes(self, task: Task) -> Task:
        return task if self.sizes is None else replace(task, sizes=self.sizes)

    def widened(self, task: Task) -> "Searching":
        """The search begins again at a coarse scale: round the best call, or every other time from
        the best of a few random ones. Exploring always does the latter.
        """
        restarted = task.explore or self.widenings % 2 == 1
        own = Searching(x=self.x, origin=self.origin, probed=task.freedom, weights=self.weights)
        return replace(own, sizes=self.sizes, widenings=self.widenings + 1, restarted=restarted)


class Calls(NamedTuple):
    """Those of the table, with each one's merit. The search has made those from `first` on."""

    points: Array
    rows: Array
    merits: Array
    first: int
    centre: int

    @staticmethod
    def of(state: Searching, task: Task) -> "Calls":
        (points, rows), meaning = task.calls(), task.meaning
        rows, first = rows.clip(-HUGE_VALUE, HUGE_VALUE), max(len(rows) - state.age, 0)
        if state.weights is None:
            merits = meaning.calibrated(calibration(rows, task)).scores(rows)
        else:
            merits = meaning.merits(state.weights, rows)
        merits = np.where(np.isnan(meaning.values(rows)), np.inf, merits)
        if state.restarted and (merits[first:] < np.inf).any():
            merits[:first] = np.inf
        return Calls(points, rows, merits, first, int(merits.argmin()))

    @property
    def best(self) -> Point:
        return Point(x=self.points[self.centre], row=self.rows[self.centre])

    def record(self, task: Task) -> float:
        """The lowest value of a feasible call that may be the centre."""
        feasible = (self.merits < np.inf) & ~task.meaning.broken(self.rows).any(axis=1)
        return float(task.meaning.values(self.rows[feasible]).min(initial=np.inf))

    def have_stalled(self, task: Task) -> bool:
        window = WINDOW * (task.freedom + 1)
        earlier = self.merits[:-window][self.merits[:-window] < np.inf]
        if len(self.merits) - self.first <= window + task.freedom or not len(earlier):
            return False
        gain = earlier[0] - earlier.min()
        return bool(earlier.min() - self.merits.min() <= max(LEAST_GAIN, task.tol) * gain)

    def to_fit(self, features: Features, thinned: bool) -> IntArray:
        """The places of the distinct calls near the centre, in the order in which they were made.

        If `thinned`, the calls before this search's own are kept a wide probe apart, best first.
        The model then sees the trend of f, and not the ripple in which the last search ended.
        """
        known = features.of(self.points)
        near = np.argsort(np.einsum("ij,ij->i", known, known), kind="stable")[:MOST_CALLS]
        near = near[np.argsort(self.merits[near], kind="stable")]
        near = np.array([*{bytes(self.points[i]): i for i in near[::-1]}.values()])[::-1]
        old = near[near < self.first * thinned]
        kept = [near[near >= self.first * thinned]]
        while len(old):
            kept.append(old[:1])
            old = old[np.linalg.norm(known[old] - known[old[0]], axis=1) > WIDE_PROBE]
        return np.union1d(np.concatenate(kept), [self.centre])


def calibration(rows: Array, task: Task) -> tuple[Array, Array]:
    """The unit of each limited number is its median change over the calls that worked."""
    outputs = rows[np.isfinite(rows).all(axis=1), task.meaning.limited]
    units = np.median(np.abs(outputs - outputs[:1]), axis=0) + np.zeros(len(task.meaning.low))
    return np.where(units > 0, units, 1.0), 0 * units


def step(state: Searching, task: Task) -> Rounds[Searching]:
    """One round; or none, if the search has stalled."""
    calls = Calls.of(state, task)
    if calls.merits[calls.centre] == np.inf or calls.have_stalled(task):
        return replace(state, status=Status.STALLED)
    x = calls.best.x
    if state.sizes is None and state.probed == task.freedom:
        state = replace(state, sizes=_sizes(calls, task))
    task = state.in_sizes(task)
    if state.probed < task.freedom:
        state, points = _probes(state, x, task)
    elif state.widenings and not state.age:
        points = _scattered(state, batch_size(task), task)
    else:
        state, points = _proposals(state, calls, task)
    if not len(points):
        return replace(state, status=Status.STALLED)
    yield replace(Round.of(points), spare=int(task.slack * len(points)))
    return replace(state, x=x, last=len(points), age=state.age + len(points))


def batch_size(task: Task) -> int:
    own = task.width if task.width_given else task.fill or max(2, round(BATCH * (task.freedom + 2)))
    return min(own, task.calls_left)


def _probes(state: Searching, x: Array, task: Task) -> tuple[Searching, Array]:
    """The next axes are moved one at a time, each to the side that has more room.

    Exploring adds as many random points, as does a wide round that has room for them.
    """
    features, lattice, axes = Features(x, task), task.lattice, task.freedom
    room = task.width if task.width_given else max(task.fill, axes * (1 + task.explore))
    affordable = max(int(PROBING * (task.calls_left + state.age)) - state.age, 1)
    count = min(room, affordable)
    own = np.arange(state.probed, min(state.probed + count, axes))
    sizes = np.where(features.bounded, FIRST_PROBE, WIDE_PROBE)
    moves = np.eye(axes)[own][:, ~features.unordered] * sizes
    cells = np.diag(lattice.cells)[own] if lattice else 0.0

    def moved(sign: int, multiple: float) -> Array:
        ends = features.points(sign * multiple * moves) - x
        return task.domain.project(x + np.where(np.abs(ends) < cells, sign * cells, ends))

    above, below = (np.linalg.norm(moved(sign, 1 / FIRST_PROBE) - x, axis=1) for sign in (1, -1))
    points = legal(np.where((above > 0.99 * below)[:, None], moved(1, 1), moved(-1, 1)), task)
    points = np.concatenate([points, _scattered(state, count - len(own), task)])
    return replace(state, probed=axes if count == affordable else own[-1].item() + 1), points


def _sizes(calls: Calls, task: Task) -> Array:
    """A start near 0, between bounds that allow either sign, may be small only by chance.

    So if such a variable has far less effect on f than another, its size grows to match.
    """
    if task.freedom < task.dim:
        return task.sizes
    values, sizes = task.meaning.values(calls.rows), np.where(task.sizes > 0, task.sizes, 1.0)
    moves, works = (calls.points - calls.best.x) / sizes, np.isfinite(values)
    changes = (values - values[calls.centre])[works].clip(-HUGE_VALUE, HUGE_VALUE)
    effects = np.abs(np.linalg.lstsq(moves[works], changes, rcond=None)[0])
    (low, high), usual = task.domain.enclosure(task.dim), effects.max()
    weak = (low < 0) & (high > 0) & (high - low < UNEVEN**2 * sizes) & (UNEVEN * effects < usual)
    factors = usual / np.maximum(effects[weak], usual / UNEVEN**2)
    sizes[weak] = np.minimum(sizes[weak] * factors, (high - low)[weak])
    return sizes


def _scattered(state: Searching, count: int, task: Task) -> Array:
    """Random points. Unless it explores, they keep near x0 in a variable that has no range."""
    region = Region.of(state.origin, state.x, task)
    features = Features(state.x, task)
    coordinates = region.draw(count)
    if not task.explore:
        free = np.flatnonzero(~features.unordered)[~features.bounded]
        coordinates[:, free] *= WIDE_PROBE
    return legal(state.origin + task.domain.tangent(coordinates), task)


def _proposals(state: Searching, calls: Calls, task: Task) -> tuple[Searching, Array]:
    best, meaning = calls.best, task.meaning
    features = Features(best.x, task)
    fit = calls.to_fit(features, thinned=state.widenings > 0)
    points, rows = calls.points[fit], calls.rows[fit]
    surrogate = Surrogate.of(best, calls.record(task), points, rows, state.metrics, task)
    first, dim = surrogate.processes[0], features.ordered

    distances = np.sort(np.linalg.norm(first.points, axis=1))[: NEIGHBOURS * features.count + 1]
    radius = min(RADIUS, distances[-1] or RADIUS)
    (move,), (travel,) = features.of(state.x[None]), features.of(state.origin[None])
    if state.shape is not None and np.linalg.norm(move[:dim] @ state.shape) > AT_EDGE:
        radius = max(radius, GROWTH * np.linalg.norm(move @ first.metric))
    longest = np.where(features.bounded, dim**0.5, BOLD_MOVE + np.abs(travel[:dim]))
    shape = square_root(np.hstack([first.metric[:dim] / radius, np.diag(1 / longest)]))

    # Where the means lead the way, a step that they got right needs no other call beside it.
    led = has_outputs(meaning) and not (task.width_given or task.fill)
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
        rough=state.rough + RECENT * (first.rough - state.rough),
        walled=bool(np.isnan(calls.rows[-WINDOW * (task.freedom + 1) :, 0]).any()),
    ), chosen
