"""The rounds that close a run: they evaluate its answer."""

import math

import numpy as np

from zosmooth.calls.table import Table
from zosmooth.rounds import Round
from zosmooth.run.position import Position
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import Estimating, Rounds, Scheme, Task, reduced
from zosmooth.schemes.ends import Measured, compare, measure
from zosmooth.schemes.estimates import Estimate

Final = Measured | Estimate | None


def closing(
    position: Position, scheme: Scheme | None, setup: Setup, table: Table, task: Task
) -> Rounds[Final]:
    """If f seemed deterministic, the best call is made again, which would show any noise."""
    x, best = task.domain.project(position.x), table.best
    if isinstance(scheme, Estimating):
        return (yield from scheme.close(position.inner, setup.goal.start, task))
    if setup.goal.limited and position.feedback != "exact":  # no variable is free
        return (yield from compare(x, x, task))
    if best is None:
        measuring = setup.measured(lambda own: measure(x, own.calls_left), task)
        return (yield from reduced(measuring, task.meaning.values))
    if scheme is None:
        return None
    # A default has already evaluated its own point.
    points = [x, best.x] if setup.method and not np.array_equal(x, best.x) else [best.x]
    value = float(task.meaning.values((yield Round.of(np.array(points[: task.calls_left]))))[0])
    return Measured(points[0], value, math.nan, int(math.isfinite(value)))
