"""A search beyond the variables' sizes, once many rounds have shown no bend in f within them."""

from dataclasses import replace
from functools import partial

import numpy as np

from zosmooth.models.constants import OUTLIER, WIDENING
from zosmooth.models.noise.batch import Batch, median
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import Status
from zosmooth.strategies.noisy.adaptive import Adapting


def widen(state: Adapting, task: Task) -> Rounds[Adapting]:
    """Probe further and further, until f is clearly higher. A clearly lower point is put forward.

    A search that finds none is repeated only on twice the evidence.
    """
    horizon = state.sizes * np.where(task.sizes > 0, WIDENING**3, task.horizon)
    horizon = np.minimum(horizon, task.domain.diameter(task.dim))
    shape, clear, spent = Ellipsoid(state.axes), OUTLIER * state.spread, state.spent
    best, lowest, flat = replace(state, blindness=-state.blindness), -clear, not state.spread
    while (shape.extents < horizon / 2).any() and spent - state.spent < task.calls_left / 2:
        shape = Ellipsoid(WIDENING * shape.axes).within(horizon)
        batch = Batch(state.centre, [state.x], shape, 6, task)
        yield from batch.read()
        spent += batch.calls
        changes = np.nan_to_num(batch.changes(partial(state.values, task)), nan=np.inf)
        lower, flat = median(changes.reshape(-1, 2).min(axis=1)), flat and not changes.any()
        if lower < lowest:
            centre = batch.probes.row(int(changes.argmin()))
            best, lowest = replace(state.moved(centre, shape.axes / 2), blindness=0.0), lower
        elif lowest < -clear or lower > clear:
            break
    return replace(best, spent=spent, status=Status.FLAT if flat else Status.RUNNING)
