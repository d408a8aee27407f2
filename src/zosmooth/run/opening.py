"""The rounds that open a run: they find a point at which f works, and call it there twice."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.table import NO_NUMBER, Table
from zosmooth.estimators.directions import Sphere
from zosmooth.rounds import Round
from zosmooth.run.diagnosis import diagnose
from zosmooth.run.position import Position
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import Rounds, Task, counted, reduced
from zosmooth.schemes.ends import HOPELESS_CALLS, OPENING_CALLS, Measured, measure
from zosmooth.state import HUGE_VALUE
from zosmooth.steps.neighbours import legal
from zosmooth.strategies.restarts.region import Region

SCOUTS = 16
"""The points in a round that looks for a start, if f fails at x0."""


def opening(position: Position, setup: Setup, table: Table, task: Task) -> Rounds[Position]:
    """The position at the start, with what f gave there. It is not `measured` if f never worked."""
    x, known = position.x, position.known
    if known:
        x, calls = yield from counted(known.start(x, table, task.calls_left > OPENING_CALLS))
        task = replace(task, calls_left=task.calls_left - calls)
    searching = setup.measured(partial(_start, x, setup, table), task)
    start = yield from reduced(searching, lambda rows: table.meaning.values(rows))
    if not start.calls:
        return position
    noisy = position.feedback == "exact" and diagnose(table, position, start.x).noisy
    rows = table.entries[-1].answers(table.meaning.width).clip(-HUGE_VALUE, HUGE_VALUE)
    row = rows[np.isnan(rows[:, 0]).argmin()]
    if known and position.feedback == "exact" and not noisy:
        known.enter(table, start.x, row)
    return replace(
        position,
        x=start.x,
        feedback="noisy" if noisy else position.feedback,
        known=None,
        measured=True,
        value=start.mean,
        noise=float(np.fmax(start.deviation, position.noise)),
        row=row,
    )


def _start(x: Array, setup: Setup, table: Table, task: Task) -> Rounds[Measured]:
    calls = min(OPENING_CALLS if task.freedom or task.feedback != "exact" else 1, task.calls_left)
    start = yield from measure(x, calls)
    if not task.freedom:
        return start
    if not start.calls:
        for points in _places(x, setup, table, task):
            values = yield replace(Round.of(points), tries=int(task.feedback == "exact"))
            if len(working := np.flatnonzero(np.isfinite(values))):
                start = Measured(points[working[0]], float(values[working[0]]), math.nan, 1)
                break
    # f has worked here, so a failure is chance. The run ends an outage that is too long.
    while 0 < start.calls < calls:
        start = yield from measure(start.x, 1, start.mean)
    return start


def _places(x0: Array, setup: Setup, table: Table, task: Task) -> Iterator[Array]:
    """Rounds of points to try: from near x0 to far, and then all over any bounds.

    The latter get a tenth of the budget. But an f that has only raised errors is more likely
    broken than undefined, and gets one round.
    """
    room = task.calls_left - 2 * OPENING_CALLS
    if room > 0:
        yield _nearby(x0, min(SCOUTS, room), task)
    if setup.method or not setup.ranks_points or np.isinf(task.domain.ranges(task.dim)).all():
        return
    region, most = Region.of(x0, x0, task), min(max(room // 10, SCOUTS), HOPELESS_CALLS)
    for _ in range(min(most, room - SCOUTS) // SCOUTS):
        yield legal(x0 + task.domain.tangent(region.draw(SCOUTS)), task)
        if NO_NUMBER not in table.failures:
            return


def _nearby(x0: Array, count: int, task: Task) -> Array:
    radii = np.geomspace(1e-4, 1, count) * max(1.0, float(np.linalg.norm(x0)))
    offsets = task.domain.tangent(Sphere().draw(task.rng, count, task.freedom))
    points = task.domain.project(x0 + radii[:, None] * offsets)
    if lattice := task.lattice:  # short moves would all round back to the setting that failed
        reach = np.where(lattice.unordered, task.domain.ranges(task.dim), lattice.cells)
        low, high = (task.domain.project(x0 + sign * reach) for sign in (-1, 1))
        cells = task.rng.uniform(low - lattice.cells / 2, high + lattice.cells / 2, points.shape)
        points[1::2] += (cells - x0)[1::2]
        points = legal(points, task)
    return points
