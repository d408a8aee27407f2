"""The calls that the search makes with no model: its first probes, and random points."""

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.gaussian.features import Features
from zosmooth.models.survey import usual_effect
from zosmooth.schemes.base import Task
from zosmooth.state import HUGE_VALUE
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


def probes(x: Array, origin: Array, done: int, task: Task) -> tuple[Array, int]:
    """The next axes are moved one at a time, and the number that are then `done`.

    Each goes to the side that has more room. Exploring adds as many random points, as does
    a wide round that has room for them.
    """
    features, lattice, axes = Features(x, task), task.lattice, task.freedom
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
    points = legal(np.where((above > 0.99 * below)[:, None], moved(1, 1), moved(-1, 1)), task)
    points = np.concatenate([points, scattered(x, origin, count - len(own), task)])
    return points, axes if count == affordable else done + len(own)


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
    ranges, moved = task.domain.ranges(task.dim), moves[works].any(axis=0)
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
