"""The calls that the search makes with no model: its first probes, and random points."""

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import FINEST_MOVE, WIDE_PROBE
from zosmooth.models.gaussian.features import Features
from zosmooth.models.survey import usual_effect
from zosmooth.schemes.base import Task
from zosmooth.state import HUGE_VALUE
from zosmooth.steps.acquisition import has_outputs
from zosmooth.steps.neighbours import legal
from zosmooth.strategies.modelled.calls import Calls
from zosmooth.strategies.restarts.region import Region

FIRST_PROBE = 0.2
"""Of a variable's range. One that has no range is moved by a wide probe."""

PROBING = 2 / 3
"""The first probes leave the rest of a very small budget for steps."""

WEAK, LOOSEST = 30.0, 1e4
"""A size is too small if its effect is the first number of times below the usual one. Bounds that
are the second number of times wider than it are only safety limits, and no reason to enlarge it."""

OVERSHOT = 10.0
"""The first steps may be far too long if they usually lose so many times what the best gains."""


def probes(x: Array, origin: Array, done: int, task: Task) -> tuple[Array, int]:
    """The next axes are moved one at a time, and the number that are then `done`.

    Each goes to the side that has more room, or in a second pass to the other. Exploring adds as
    many random points, as does a wide round that has room for them.
    """
    features, lattice, axes = Features(x, task), task.lattice, task.freedom
    passes, done = divmod(done, axes)
    room = task.width if task.width_given else max(task.fill, axes * (1 + task.explore))
    affordable = max(int(PROBING * (task.calls_left + done)) - done, 1)
    count = min(room, affordable)
    own = np.arange(done, min(done + count, axes))
    sizes = np.where(features.bounded, FIRST_PROBE, WIDE_PROBE)
    moves = np.eye(axes)[own][:, ~features.unordered] * sizes
    cells = np.diag(lattice.cells)[own] if lattice else 0.0

    def moved(sign: int, multiple: float) -> Array:
        ends = features.points(sign * multiple * moves) - x
        return task.domain.project(x + np.where(np.abs(ends) < cells, sign * cells, ends))

    above, below = (np.linalg.norm(moved(sign, 1 / FIRST_PROBE) - x, axis=1) for sign in (1, -1))
    upwards = (above > 0.99 * below) != passes
    points = legal(np.where(upwards[:, None], moved(1, 1), moved(-1, 1)), task)
    points = np.concatenate([points, scattered(x, origin, count - len(own), task)])
    return points, passes * axes + (axes if count == affordable else done + len(own))


def overshot(calls: Calls, task: Task) -> bool:
    """Whether x0 looks much nearer to a minimum than a probe is long, as an earlier answer is.

    Models of terms or outputs find a short step by themselves.
    """
    if task.lattice or task.explore or has_outputs(task.meaning):
        return False
    values = task.meaning.values(calls.rows).clip(-HUGE_VALUE, HUGE_VALUE)
    changes = values[calls.first :] - np.fmin.reduce(values[: max(calls.first, 1)])
    affordable = task.calls_left > 3 * task.freedom  # two more passes of probes, and steps
    return affordable and bool(np.median(changes) > OVERSHOT * max(-changes.min(), 0))


def shown_zoom(calls: Calls, task: Task) -> float:
    """The factor on the sizes at which a probe is as long as the usual way to a minimum.

    That is read from a parabola along each axis. The factor is 1 unless it would halve them.
    """
    values = task.meaning.values(calls.rows).clip(-HUGE_VALUE, HUGE_VALUE)
    moves = Features(calls.best.x, task).of(calls.points)
    largest, total = np.abs(moves).max(axis=1), np.linalg.norm(moves, axis=1)
    probed = np.isfinite(values) & (total <= 1.1 * largest)  # the centre may have moved a little
    powers, changes = np.hstack([moves, moves**2])[probed], values[probed] - values[calls.centre]
    slopes, curvatures = np.linalg.lstsq(powers, changes, rcond=None)[0].reshape(2, -1)
    ways = np.divide(np.abs(slopes), 2 * curvatures, out=np.ones(len(slopes)), where=curvatures > 0)
    zoom = max(float(np.median(ways)), FINEST_MOVE) / WIDE_PROBE
    return zoom if zoom < 1 / 2 else 1.0


def shown_sizes(calls: Calls, task: Task) -> Array:
    """Bounds that are far wider than the start are not believed, but it may be small by chance.

    So if such a variable has far less than the usual effect on f, its size grows to match.
    """
    if task.freedom < task.dim:
        return task.sizes
    values, sizes = task.meaning.values(calls.rows), np.where(task.sizes > 0, task.sizes, 1.0)
    moves, works = (calls.points - calls.best.x) / sizes, np.isfinite(values)
    changes = (values - values[calls.centre])[works].clip(-HUGE_VALUE, HUGE_VALUE)
    effects = np.abs(np.linalg.lstsq(moves[works], changes, rcond=None)[0])
    ranges, moved = task.domain.ranges(task.dim), np.asarray(moves[works].any(axis=0))
    usual = usual_effect(effects, moved)
    weak = moved & (WEAK * effects < usual) & (ranges < LOOSEST * sizes)
    factors = usual / np.maximum(effects[weak], usual / LOOSEST)
    sizes[weak] = np.minimum(sizes[weak] * factors, np.maximum(ranges, sizes)[weak])
    return sizes


def scattered(x: Array, origin: Array, count: int, task: Task) -> Array:
    """Random points. Unless it explores, they keep near x0 in a variable that has no range."""
    region = Region.of(origin, x, task)
    features = Features(x, task)
    coordinates = region.draw(count)
    if not task.explore:
        free = np.flatnonzero(~features.unordered)[~features.bounded]
        coordinates[:, free] *= WIDE_PROBE
    return legal(origin + task.domain.tangent(coordinates), task)
