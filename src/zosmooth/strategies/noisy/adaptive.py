"""One round and one step: duel, fit the metric, step along the smoothed gradient, resize."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import OUTLIER, RETREAT, WIDENING
from zosmooth.models.differences import failure_penalty, usual_change
from zosmooth.models.noise.batch import Batch, median, pairs_after
from zosmooth.models.noise.constants import LONGEST_STEP
from zosmooth.models.noise.curvature import WINDOW, Window, unknowns
from zosmooth.models.noise.ellipsoid import Ellipsoid, first_sizes
from zosmooth.models.noise.incumbent import Incumbent
from zosmooth.outputs.losses import VALUE
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.estimates import SURE
from zosmooth.state import State
from zosmooth.steps.means import Means
from zosmooth.steps.newton import Step, newton_step, plain_step

RISE = 3.0
"""The ellipsoid stays so wide that f rises over it by this many deviations of the noise. With less,
the calls would not show its shape, and the steps would stall in a narrow valley."""

AFFORDED = 0.05
"""That rise blurs f, so it is asked for only up to this share of what the run has gained."""

UNEVEN = 2.0
"""So many times the rises' scatter will do too: f's shape then shows, or noise grows with f."""

STRIDE = 0.2
"""The ellipsoid also grows while the product of two steps in a row is above this, in radii."""

RESIZING, FASTEST = 0.2, (-2.0, 1.0)
"""The logarithm of the radius moves this share of the way that those ask, cut to this range."""

RECENT = 0.5
"""The weight of the latest round in the running means of the rise and of the steps."""

SUCCESS = 0.2
"""The ellipsoid grows if over this share of the probes beat the centre: the one-fifth rule of
evolution strategies. With age and larger batches, the share comes nearer to a half."""

BLIND = (SUCCESS + 1 / 2) / 2
"""On a slope, a plateau or mere noise, half of them do. A share above this is a sign of that."""


@dataclass(frozen=True, kw_only=True)
class Adapting(State):
    """`x` is the incumbent's."""

    origin: Array
    incumbent: Incumbent
    centre: Array
    sizes: Array  # along each axis: the variables' own, or the distance that has paid off
    axes: Array
    pull: Array
    path: Array  # the running mean of the whole steps, in the domain's coordinates
    window: Window
    means: Means | None  # if there is a loss or a limit
    spread: float = 0.0  # the median change in f from the centre to a probe
    rise: float = 0.0  # the running mean of that change
    unevenness: float = 0.0  # its standard deviation among the latest pairs
    decrement: float = math.inf  # the average of what the steps' models expected to gain
    zoom: float = 0.0  # the logarithm of the radius's change since the age was last cut
    successes: float = BLIND  # the running mean of the share of the probes that beat the centre
    blindness: float = 0.0  # how long the probes' successes have been too near to half
    may_be_quiet: bool = True
    spent: int = 0

    @staticmethod
    def at(x: Array, task: Task, rows: Array | None = None) -> "Adapting":
        """`rows` are those of calls at x, unless that is where the run began."""
        meaning, dim = task.meaning, task.freedom
        return Adapting(
            x=x,
            origin=x,
            incumbent=Incumbent(x=x, rows=np.array([task.row]) if rows is None else rows),
            centre=x,
            sizes=first_sizes(task),
            axes=Ellipsoid.first(first_sizes(task), task).axes,
            pull=np.zeros(dim),
            path=np.zeros(dim),
            window=Window.empty(dim),
            means=Means.at(x, task) if meaning.loss is not VALUE or len(meaning.low) else None,
        )

    @property
    def rows(self) -> Array:
        return self.incumbent.rows

    def values(self, task: Task, rows: Array) -> Array:
        """The number by which a single call is judged."""
        return (
            self.means.lagrangian(task.meaning, rows) if self.means else task.meaning.values(rows)
        )

    def merits(self, task: Task, rows: Array) -> Array:
        """The number by which a mean row is judged."""
        return task.meaning.merits(self.means.weights if self.means else np.empty(0), rows)

    def moved(self, centre: Array, axes: Array) -> "Adapting":
        """With a centre that no step has led to."""
        means = self.means and replace(self.means, stale=True)
        return replace(self, centre=centre, axes=axes, means=means)


def adapt(state: Adapting, task: Task) -> Rounds[Adapting]:
    pairs = pairs_after(state.spent, task)
    batch = Batch(state.centre, [state.x], Ellipsoid(state.axes), pairs, task)
    yield from batch.read()
    return adapted(state, batch, task)


def adapted(state: Adapting, batch: Batch, task: Task, *, resized: bool = True) -> Adapting:
    """After this batch. A radius that the noise enforces blurs f by its rise, and so the duel."""
    blur = max(min(state.rise, least_rise(state, task)), 0.0)
    incumbent, lead = state.incumbent.duel(batch, partial(state.merits, task), blur)
    if not batch.limits_are_exact:
        incumbent = replace(incumbent, agreed=0)
    state = replace(state, x=incumbent.x, incumbent=incumbent, spent=state.spent + batch.calls)
    if lead < -SURE:
        return state.moved(
            task.domain.project(state.x), state.axes * RETREAT ** math.sqrt(_fitted_share(task))
        )

    if lead > SURE:
        travel = np.abs(task.domain.coordinates(state.x - state.origin))
        state = replace(state, sizes=np.maximum(state.sizes, travel))

    changes = batch.changes(partial(state.values, task))
    spread = usual_change(moved) if len(moved := batch.moved(changes)) else state.spread
    if not incumbent.flaky:  # f is undefined there, which counts as bad
        changes[np.isnan(batch.at_probes[:, 0])] = failure_penalty(spread)
        spread = spread or float(np.isnan(batch.at_probes).any())
    if spread and not np.isnan(changes[0::2] + changes[1::2]).all():
        state = _descend(replace(state, spread=spread), batch, changes.reshape(-1, 2), task)
    if batch.stranded:
        return _towards_limits(state, batch, task)
    return _resize(state, batch, batch.moved(changes), task) if resized else state


def _towards_limits(state: Adapting, batch: Batch, task: Task) -> Adapting:
    """Go to the best probe if it is nearer to the limits, and else look further.

    Where a broken limit has no slope, the step follows the value alone, further astray.
    """
    scores = np.fmin(task.meaning.scores(batch.at_probes), np.inf)
    if scores.min() < np.fmin.reduce(task.meaning.scores(batch.at_centre)):
        return state.moved(batch.probes.row(int(scores.argmin())), state.axes)
    wider = Ellipsoid(WIDENING * state.axes).within(_reach(state, task))
    return state.moved(batch.centre, wider.axes)


def _descend(state: Adapting, batch: Batch, changes: Array, task: Task) -> Adapting:
    """Step, and reshape the ellipsoid. `changes` has a row for each pair."""
    rate, spread, shape = state.incumbent.rate, state.spread, batch.shape
    level = median(changes.ravel())
    limit = OUTLIER * (usual_change(changes - level) or spread) / math.sqrt(rate)
    clipped = changes.clip(level - limit, level + limit)
    rise, unevenness = float(np.nanmean(clipped)), float(np.nanstd(clipped.mean(axis=1)))
    state = replace(state, rise=state.rise + RECENT * (rise - state.rise), unevenness=unevenness)
    # A large change that a seed shares is no accident, but a rare event that the mean includes.
    slopes = (changes if task.feedback == "stochastic" else clipped) @ [0.5, -0.5]
    room = float(np.linalg.norm(_reach(state, task)) / np.linalg.norm(shape.extents))
    root = math.sqrt(_fitted_share(task))
    longest = min(LONGEST_STEP**root, room / 2)  # a wide radius means weak signals and idle steps
    if not shape.dense:
        return _stepped(state, plain_step(batch, slopes, rise, longest, rate, task))

    window = state.window.at(task.domain.coordinates(state.centre - state.origin))
    window, curvature = window.extended(batch.offsets, clipped, spread).fitted(shape, spread)
    evened = curvature.evened(shape, rate / math.sqrt(root), clarity(state, task))
    state = replace(state, window=window, axes=evened.axes)
    if not state.means:
        return _stepped(
            state, newton_step(batch, slopes, curvature, state.pull, longest, rate, task)
        )
    weight = state.incumbent.weight
    means, step = state.means.step(batch, curvature, state.sizes, longest, rate, weight, task)
    return _stepped(replace(state, means=means), step)


def _stepped(state: Adapting, step: Step) -> Adapting:
    old = state.decrement if state.decrement < math.inf else step.decrement
    decrement = old + state.incumbent.weight * (step.decrement - old)
    return replace(state, centre=step.centre, pull=step.pull, decrement=decrement)


def _resize(state: Adapting, batch: Batch, changes: Array, task: Task) -> Adapting:
    """Widen if the steps are long and agree, or if the noise hides f's rise. Otherwise narrow.

    At a new radius f looks different, so the age is then cut.
    """
    if not len(changes):
        return state
    rate, shape = state.incumbent.rate, batch.shape
    step = task.domain.coordinates(state.centre - batch.centre) / rate
    stride = float(shape.radii(step) @ shape.radii(state.path)) / STRIDE
    hidden = least_rise(state, task) / max(state.rise, UNEVEN * state.unevenness, 1e-200)
    successes = float(1 - np.sign(changes).mean()) / 2
    frames = min(max(1.0, len(changes) / (2 * task.freedom)), state.incumbent.age)
    usual = 1 / 2 - (1 / 2 - SUCCESS) * math.sqrt(rate / math.sqrt(frames))
    wanted = max(stride, hidden, (successes / usual) ** 2, 1e-200)
    wanted = float(np.clip(math.log(wanted), *FASTEST))
    change = RESIZING * rate * math.sqrt(batch.cover) * wanted
    change *= _fitted_share(task) if change < 0 else 1.0
    axes = Ellipsoid(state.axes * math.exp(change)).within(_reach(state, task)).axes
    incumbent, zoom = state.incumbent, state.zoom + change
    if abs(zoom) > 1:
        incumbent, zoom = replace(incumbent, age=max(1.0, incumbent.age / 2)), 0.0
    # The luck of the centre's calls scatters one round's share, so the cut is made on their mean.
    successes = state.successes + RECENT**2 * (successes - state.successes)
    blindness = state.blindness + min(successes, 1 / 2) - BLIND
    return replace(
        state,
        axes=axes,
        incumbent=incumbent,
        zoom=zoom,
        rise=state.rise * math.exp(change),
        path=state.path + RECENT * (step - state.path),
        successes=successes,
        blindness=max(blindness, min(state.blindness, 0.0)),
    )


def least_rise(state: Adapting, task: Task) -> float:
    """Shared seeds cancel the noise in a rise, or leave only as much as shrinks with the radius."""
    return RISE * state.incumbent.noise * clarity(state, task) if task.feedback == "noisy" else 0.0


def clarity(state: Adapting, task: Task) -> float:
    """The share that can be afforded of the rise at which the calls would show f's shape."""
    if task.feedback != "noisy" or not state.incumbent.noise:
        return 1.0
    gain = np.ptp(state.merits(task, np.array([task.row, state.rows.mean(axis=0)])))
    return float(np.fmin(AFFORDED * gain / (RISE * state.incumbent.noise), 1.0))


def _fitted_share(task: Task) -> float:
    """The share of the Hessian that one fit determines.

    The less it is, the nearer to the ellipsoid a step stays, and the more the axes take of a fit
    that the ridge has already shrunk. The radius shrinks no faster than this, or it would strand x
    in a valley of unknown shape.
    """
    return min(1.0, 2 * max(WINDOW, 2 * task.freedom) / unknowns(task.freedom))


def _reach(state: Adapting, task: Task) -> Array:
    """How far the ellipsoid may extend along each axis.

    A probe spreads its length over all the variables, and so moves each by less than its size.
    """
    sizes = state.sizes
    if task.freedom == task.dim:
        sizes = np.minimum(sizes, task.domain.ranges(task.dim) / 2)
    return sizes * math.pow(task.freedom, 1 / 4)
