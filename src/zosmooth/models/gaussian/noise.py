"""The calls of a random f, pooled by point, and how the noise of those means is correlated."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from zosmooth._types import Array, IntArray

LEVELS = np.geomspace(1e-10, 10, 18)
"""The variance of the noise that is a call's own, as a share of that of f itself."""

CHANCE = 0.1
"""The least of them for a random yes or no, whose calls would otherwise be fitted one by one."""

SHARINGS = 0.0, 3.0, 30.0, 1e3, 1e6
"""The variance of the noise that is the same in all calls with one seed, as a multiple of that."""


class Noise(NamedTuple):
    """Of means of `counts` calls. `overlap` is their covariance if each seed adds one number."""

    counts: Array
    overlap: Array | None

    def among(self, places: IntArray) -> "Noise":
        overlap = None if self.overlap is None else self.overlap[np.ix_(places, places)]
        return Noise(self.counts[places], overlap)

    def covariance(self, sharing: float) -> Array:
        own = np.diag(1 / self.counts)
        return own if self.overlap is None else own + sharing * self.overlap

    def settings(self, last: Array | None) -> list[tuple[float, float]]:
        """The levels and sharings to choose from: a sample, or those next to the `last`.

        A far higher level is among them, since few calls often look as if they had no noise.
        """
        sharings = SHARINGS[: 1 if self.overlap is None else None]
        if last is None:
            return [(level, sharing) for level in LEVELS[1::2] for sharing in sharings]
        place, sharing = int(np.abs(np.log(LEVELS / last[0])).argmin()), last[1]
        near = [(level, sharing) for level in LEVELS[max(place - 1, 0) : place + 2]]
        near += [(LEVELS[place], other) for other in sharings if other != sharing]
        return [*near, (LEVELS[(place + len(LEVELS)) // 2], sharing)]


def pooled(
    points: Array, rows: Array, seeds: Array, nearest: IntArray
) -> tuple[Array, Array, Noise]:
    """The points and the mean rows of the calls at these places. A call fails only if all there do.

    Each point's calls make two means, whose difference shows the noise.
    """
    points, rows, seeds = points[nearest], rows[nearest], seeds[nearest]
    owners = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    works = ~np.isnan(rows[:, 0])
    (kept,) = np.nonzero(works | ~np.isin(owners, owners[works]))
    kept = kept[np.argsort(owners[kept], kind="stable")]
    _, firsts, groups, counts = np.unique(
        2 * owners[kept] + np.arange(len(kept)) % 2, True, True, True
    )
    means = sparse.csr_array((1 / counts[groups], (groups, kept)), (len(counts), len(rows)))
    overlap = None
    if not np.isnan(seeds).all():
        labels = np.unique(seeds, return_inverse=True, equal_nan=False)[1]
        by_seed = means @ sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), labels)))
        overlap = (by_seed @ by_seed.T).toarray()
    return points[kept[firsts]], means @ rows, Noise(counts.astype(float), overlap)
