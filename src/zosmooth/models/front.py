"""The designs that no other beats in every objective, and where they lie furthest apart."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from zosmooth._types import Array, IntArray
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import HUGE_VALUE, State

SAME = 1e-9
"""A front is one design if it spans under this share of what each objective has varied by."""

MARGIN = 0.1
"""By default, the hypervolume is measured from this share of the front's span beyond its worst."""

NEIGHBOURS = 3
"""The gaps beside a design are those to its nearest so many, for each objective beyond the
first."""


@dataclass(frozen=True, kw_only=True)
class Archive(State):
    """`x` has a row for each design. `costs` are their objectives, with signs that make lower
    better."""

    rows: Array
    signs: Array
    seen: Array  # the least and the greatest of each cost in any call

    @staticmethod
    def empty(dim: int, meaning: Meaning) -> "Archive":
        signs, seen = meaning.signs, np.full((2, len(meaning.signs)), np.nan)
        return Archive(
            x=np.empty((0, dim)), rows=np.empty((0, meaning.width)), signs=signs, seen=seen
        )

    @property
    def costs(self) -> Array:
        return self.rows[:, : len(self.signs)] * self.signs

    @property
    def spans(self) -> Array:
        """Of each objective on the front, or where that is nothing in all the calls."""
        overall = np.nan_to_num(self.seen[1] - self.seen[0])
        own = np.ptp(self.costs, axis=0) if len(self.x) else 0 * overall
        return np.where(own > SAME * overall, own, np.where(overall > 0, overall, 1.0))

    @property
    def reference(self) -> Array:
        return self.costs.max(axis=0, initial=-HUGE_VALUE) + MARGIN * self.spans

    def including(self, points: Array, rows: Array, meaning: Meaning) -> "Archive":
        """With those of these calls that are feasible, in the order of the first objective."""
        import moocore

        rows = rows.clip(-HUGE_VALUE, HUGE_VALUE)
        every = np.vstack([self.seen, rows[:, : len(self.signs)] * self.signs])
        seen, good = (
            np.array([np.fmin.reduce(every), np.fmax.reduce(every)]),
            feasible(rows, meaning),
        )
        x, rows = np.vstack([self.x, points[good]]), np.vstack([self.rows, rows[good]])
        own = replace(self, x=x, rows=rows, seen=seen)
        if not len(x):
            return own
        kept = np.flatnonzero(moocore.is_nondominated(own.costs))
        kept = kept[np.argsort(rows[kept, 0], kind="stable")]
        if (np.ptp(own.costs[kept], axis=0) <= SAME * (seen[1] - seen[0])).all():
            kept = kept[:1]
        return replace(own, x=x[kept], rows=rows[kept])

    def gaps(self) -> tuple[IntArray, Array]:
        """Pairs of neighbouring designs, and how far their middles are from any design, in
        spans."""
        costs = self.costs / self.spans
        if len(costs) < 2:
            return np.empty((0, 2), np.int64), np.empty(0)
        tree, places = KDTree(costs), np.arange(len(costs))
        count = min(NEIGHBOURS * (costs.shape[1] - 1), len(costs) - 1)
        nearest = tree.query(costs, list(range(2, count + 2)))[1]
        pairs = [np.column_stack([places.repeat(count), nearest.ravel()])]
        # Clusters have their nearest within themselves, but the order of each objective joins them.
        pairs += [np.column_stack([order[:-1], order[1:]]) for order in costs.argsort(axis=0).T]
        joined = np.unique(np.sort(np.vstack(pairs)), axis=0)
        middles = costs[joined].mean(axis=1)
        return joined, KDTree(across(costs)).query(across(middles))[0]


def feasible(rows: Array, meaning: Meaning) -> IntArray:
    return np.flatnonzero(~(np.isnan(rows).any(axis=1) | meaning.broken(rows).any(axis=1)))


def across(costs: Array) -> Array:
    """Where on the front these lie, whatever their distance from it."""
    return costs - costs.mean(axis=-1, keepdims=True)


def hypervolume(costs: Array, reference: Array) -> float:
    """The volume that they dominate, up to the reference."""
    import moocore

    costs = costs[(costs < reference).all(axis=1)]
    return float(moocore.hypervolume(costs, ref=reference)) if len(costs) else 0.0
