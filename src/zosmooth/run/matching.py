"""Finding the calls of a round to which some points belong, when values come back in parts."""

from typing import Any

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.calls.entry import CLOSE, HANDED
from zosmooth.calls.table import Table
from zosmooth.evaluation.black_box import Batch
from zosmooth.run.setup import Setup
from zosmooth.variables.flat import Variables


def is_one_point(points: Any, variables: Variables) -> bool:
    """As opposed to a stack, a list or a table of them."""
    space = variables.described
    if not space.named:
        return np.shape(points) == variables.shapes[0]
    first, shape = next(iter(space.shapes.items()))
    table = _by_name(points, variables)
    return hasattr(table, "keys") and np.ndim(table.get(first)) == len(shape)


def numbers_of(points: Any, samples: Any, variables: Variables) -> Array:
    numbers = variables.described.read(_by_name(points, variables))
    if samples is not None and len(samples) != len(numbers):
        raise ValueError(f"expected a sample for each of {len(numbers)} points, not {len(samples)}")
    return numbers


def with_sample(rows: IntArray, calls: Batch, sample: Any, setup: Setup) -> IntArray:
    """Those of the rows in which f has this last argument."""
    if not (calls.labels and setup.objective):
        return rows
    own = (setup.objective.sample(calls.labels_of(row)) for row in rows)
    return rows[[np.array_equal(_flat(each), _flat(sample)) for each in own]]


def match(numbers: Array, samples: Any, waiting: Batch, table: Table, setup: Setup) -> Batch:
    """The waiting call at each point. Of equal calls, those that were handed out come first.

    A point that was handed out for a round which the run has since given up has the place -1.
    """
    handed = table.entries[-1].states[waiting.places] == HANDED
    free, places = np.ones(len(handed), dtype=bool), np.full(len(numbers), -1)
    late = table.handed_out
    for place, point in enumerate(numbers):
        rows = equal_rows(point, waiting.points, free)
        rows = rows if samples is None else with_sample(rows, waiting, samples[place], setup)
        if not len(rows):
            if (late := late - 1) >= 0 and _may_be_late(point, table):
                continue
            raise ValueError(
                f"point {place} is not one that the current round waits for. It may have been told "
                "already, or rounded: give it as ask did, with all its digits. Nothing was taken"
            )
        rows = rows[handed[rows]] if handed[rows].any() else rows
        if any(np.ptp(labels[rows]) for labels in waiting.labels.values()):
            advice = "tell the whole of each ask" if setup.network else "give its samples= too"
            raise ValueError(f"point {place} is asked for several times in this round: {advice}")
        free[rows[0]], places[place] = False, waiting.places[rows[0]]
    return Batch(places, numbers, {})


def _may_be_late(point: Array, table: Table) -> bool:
    _, legal = table.goal.variables.nearest_legal(point[None])
    return bool(legal[0]) and not (table.ranks and len(table.records.at(point)))


def _flat(sample: Any) -> Array:
    return np.hstack(sample) if isinstance(sample, tuple | list) else np.ravel(sample)


def equal_rows(point: Array, points: Array, free: BoolArray) -> IntArray:
    distances = (np.abs(points - point) / np.abs(points).clip(1e-300)).max(axis=1)
    distances[~free] = np.inf
    return np.flatnonzero((distances == distances.min(initial=np.inf)) & (distances <= CLOSE))


def _by_name(points: Any, variables: Variables) -> Any:
    return dict(zip("xy", points, strict=True)) if len(variables.shapes) > 1 else points
