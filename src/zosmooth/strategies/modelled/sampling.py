"""The search for a random f. Its centre is the best point by the models, not the luckiest call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.models.gaussian.features import Features
from zosmooth.models.gaussian.noise import pooled
from zosmooth.models.gaussian.surrogate import Surrogate
from zosmooth.outputs.losses import VALUE
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Estimating, Rounds, Task
from zosmooth.schemes.ends import compare
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import HUGE_VALUE
from zosmooth.steps.acquisition import SAMPLES, Acquisition
from zosmooth.steps.neighbours import legal, moves
from zosmooth.strategies.modelled.calls import MOST_CALLS, calibration
from zosmooth.strategies.modelled.design import probes, scattered
from zosmooth.strategies.modelled.search import Searching, batch_size, trust_region

SIGNAL, WIDEST = 1.5, 1.0
"""The trust region's radius is at least the first number times the fourth root of the nugget, at
which f bends by three deviations of the noise. That is cut to the second, in length scales."""

MARGINS = 1.0, 0.5, 0.25
"""If no design has the margins that are wanted, these shares of them are tried in turn."""

LOOKS = 8
"""The models' estimate at x counts as so many calls there, since it rests on their form."""


@dataclass(frozen=True, kw_only=True)
class Sampling(Searching):
    """`row` is what the models expect at x, and `deviations` are those of one call from it."""

    row: Array
    deviations: Array
    seed: int = 0
    shared: int = 0  # the latest calls that have had that seed
    units: Array | None = None


@dataclass(frozen=True)
class NoisySearch(Estimating):
    """Bayesian optimisation within a trust region, on processes with a noise term. A heuristic."""

    def describe(self) -> str:
        return "Gaussian-process search (automatic)"

    def start(self, x0: Array, task: Task) -> Sampling:
        row = np.array(task.row)
        return Sampling(x=x0, origin=x0, row=row, deviations=np.full(len(row), np.nan))

    def calibration(self, state: Sampling) -> tuple[Array, Array] | None:
        return None if state.units is None else (state.units, 0 * state.units)

    def estimate(self, state: Sampling, meaning: Meaning) -> Estimate:
        offsets = np.resize([1, -1], LOOKS)[:, None] * np.nan_to_num(state.deviations)
        estimate = Estimate.of(state.x, state.row + offsets, meaning)
        return estimate if state.metrics else estimate._replace(stderr=math.nan)

    def step(self, state: Sampling, task: Task) -> Rounds[Sampling]:
        """Calls share a seed, if f takes one, until there are enough of them for a gradient.

        With limits, the centre is called again that often, since it may have kept them by luck.
        """
        state = state.caught_up(task)
        if not 0 < state.shared < task.freedom + 2:
            state = replace(state, seed=int(draw_seeds(task.rng, 1)[0]), shared=0)
        seeded = task.feedback == "stochastic"
        if state.probed < task.freedom:
            points, probed = probes(state.x, state.origin, state.probed, task)
            if seeded and not state.shared and len(points) < task.calls_left:
                points = np.vstack([state.x, points])
            state = replace(state, probed=probed)
        else:
            again = len(task.meaning.low) > 0 and not state.shared and batch_size(task) > 1
            state, points = proposals(state, task, fewer=again)
            points = np.vstack([np.tile(state.x, (again, 1)), points])
        if not len(points):  # every setting has had this seed
            return replace(state, shared=0)
        seeds = np.full(len(points), state.seed) if seeded else None
        yield Round.of(points, seeds).sparing(int(task.slack * len(points)))
        return replace(state.after(len(points), task), shared=state.shared + len(points))

    def inside(
        self, state: Sampling, margins: Array, tried: Sequence[Estimate], task: Task
    ) -> Array:
        """Among the points called, the neighbouring settings and the minimum of the means."""
        state, acquisition, points = _fitted(state, task)
        surrogate, meaning = acquisition.surrogate, task.meaning
        own = {str(meaning.terms + i): margin for i, margin in enumerate(margins)}
        margins = np.array([own.get(name, 0.0) for name in surrogate.names[1:]])
        if surrogate.features.ordered:
            points = np.vstack([points, acquisition._replace(margins=margins).best_of_means()[0]])
        if task.lattice:
            steps = moves(state.x, np.ones(task.dim), task).steps
            points = np.vstack([points, legal(state.x + steps, task)])
        for share in MARGINS:
            x, value = surrogate.best(points, share * margins, task)
            if value < math.inf:
                break
        return x

    def close(self, state: Sampling, x0: Array, task: Task) -> Rounds[Estimate]:
        return compare(self.inside(state, np.zeros(len(task.meaning.low)), (), task), x0, task)


def proposals(state: Sampling, task: Task, fewer: int = 0) -> tuple[Sampling, Array]:
    state, acquisition, _ = _fitted(state, task)
    called = task.calls()[0][::-1][: state.shared * (task.feedback == "stochastic")]
    return state, acquisition.batch(batch_size(task) - fewer, called)[0]


def _fitted(state: Sampling, task: Task) -> tuple[Sampling, Acquisition, Array]:
    """The state at the best point by the models, their acquisition there, and the points fitted."""
    (points, rows), meaning = task.calls(), task.meaning
    distances = np.square(Features(state.x, task).of(points)).sum(axis=1)
    nearest = distances <= np.unique(distances)[: MOST_CALLS // 2][-1]
    calls = points, rows.clip(-HUGE_VALUE, HUGE_VALUE), task.seeds()
    points, rows, noise = pooled(*calls, np.flatnonzero(nearest))
    centre = Point(x=state.x, row=state.row)
    surrogate = Surrogate.of(centre, math.inf, points, rows, state.metrics, task, noise)

    works = ~np.isnan(rows[:, 0])
    x, record = surrogate.best(points[works], np.zeros(len(surrogate.names) - 1), task)
    row = rows[works & (points == x).all(axis=1)].mean(axis=0)
    surrogate = surrogate.about(x, task)._replace(record=record)
    row, deviations = _expected(surrogate, state.row, row, task)

    # An exact cost may be all but linear, and then a limit's model is the one to keep within.
    finest = max(surrogate.processes, key=lambda each: np.linalg.slogdet(each.metric)[1])
    least = min(SIGNAL * finest.nugget ** (1 / 4), WIDEST)
    shape = trust_region(surrogate.features, finest.metric, points, state, least)[1]
    labelled = task.lattice is not None and task.lattice.unordered.any()
    afar = scattered(x, state.origin, SAMPLES, task) if task.explore or labelled else None
    state = replace(
        state,
        x=x,
        row=row,
        deviations=deviations,
        shape=shape,
        metrics=state.metrics | surrogate.metrics | surrogate.settings,
        units=calibration(rows, task)[0] if len(meaning.low) else None,
    )
    return state, Acquisition(surrogate, shape, task, afar=afar), points[works]


def _expected(surrogate: Surrogate, old: Array, seen: Array, task: Task) -> tuple[Array, Array]:
    """The row at the centre and its noise. Numbers with no model are as `seen` there."""
    row, deviations, terms = seen.copy(), np.zeros(len(seen)), task.meaning.terms
    for name, process in zip(surrogate.names, surrogate.processes, strict=True):
        if name != "failure":
            own = slice(int(name), max(int(name) + 1, terms))
            (changes,), _ = process.at(np.zeros((1, surrogate.features.count)))
            row[own] = old[own] + process.warp.inverse(changes)
            variance = process.nugget * (1 + process.sharing) / len(changes)
            deviations[own] = process.deviation * math.sqrt(variance)
    if task.meaning.composite and task.meaning.loss is VALUE:  # the model is of the sum
        row[0] += old[-1] - row[-1]
    return row, deviations
