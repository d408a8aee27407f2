"""One gradient estimate: the round of points to evaluate, and the gradient from their values."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.estimator import FORWARD, ONE_POINT, Estimator
from zosmooth.rounds import Round, Slice, draw_seeds, rows_per_slice


class Probe:
    """Probes f around x at radius gamma along `count` directions.

    Directions live in a space of `dim` dimensions, which the linear map `embed` (acting on rows)
    carries into x's space; by default the two are the same. With `share`, the rows get seeds:
    one for every `share` directions. Only one slice of directions is held at a time, and the
    others are drawn again when the values arrive.
    """

    def __init__(
        self,
        estimator: Estimator,
        x: Array,
        gamma: float,
        count: int,
        rng: np.random.Generator,
        *,
        dim: int | None = None,
        embed: Callable[[Array], Array] = lambda rows: rows,
        share: int | None = None,
    ) -> None:
        self._estimator, self._gamma = estimator, gamma
        self._dim = dim = x.size if dim is None else dim

        # Forward differences need f(x) only once, unless the directions see different seeds.
        self._one_centre = estimator.steps == FORWARD and (share is None or share >= count)
        steps = gamma * np.array(ONE_POINT if self._one_centre else estimator.steps)

        rows = rows_per_slice(x.size, dim)  # orthogonal frames stay whole
        self._firsts = range(0, count, rows)
        key = int(rng.integers(2**63))

        @lru_cache(maxsize=1)
        def directions(first: int) -> Array:
            source = np.random.default_rng([key, first])
            return estimator.directions.draw(source, min(rows, count - first), dim, first)

        def points(first: int) -> Array:
            offsets = embed(directions(first))[:, None, :] * steps[:, None]
            offsets += x
            return offsets.reshape(-1, x.size)

        self._directions = directions
        slices = [
            Slice(len(steps) * min(rows, count - first), partial(points, first))
            for first in self._firsts
        ]
        seeds = None
        if share is not None:
            seeds = draw_seeds(rng, -(-count // share)).repeat(share)[:count].repeat(len(steps))
        if self._one_centre:
            slices[-1] = _with_row(slices[-1], x)
            seeds = None if seeds is None else np.append(seeds, seeds[-1])
        self.round = Round(slices, seeds)

    def slopes(self, values: Array, level: float = 0.0) -> Array:
        """The slope along each direction, or NaN where a call failed.

        The one-point estimator subtracts `level` from its values. Any number fixed before the
        directions were drawn keeps the mean, and one near f(x) lowers the variance.
        """
        if self._one_centre:
            rise = values[:-1] - _centre(values)
        elif self._estimator.steps == ONE_POINT:
            rise = values - level
        else:
            rise = values[0::2] - values[1::2]
        return rise / (self._estimator.span * self._gamma)

    def combine(self, weights: Array) -> Array:
        """The sum of the directions times `weights`, in the directions' own space."""
        total = np.zeros(self._dim)
        for first in reversed(self._firsts):  # the last slice is the one still held
            vectors = self._estimator.directions.weigh(self._directions(first))
            total += weights[first : first + len(vectors)] @ vectors
        return total

    def gradient(self, values: Array, level: float = 0.0) -> Array | None:
        """The estimate from the directions whose calls succeeded; None if there are none."""
        slopes = self.slopes(values, level)
        good = np.isfinite(slopes)
        if not good.any():
            return None
        return self.combine(np.where(good, slopes, 0.0) * (self._dim / np.count_nonzero(good)))


def _with_row(piece: Slice, row: Array) -> Slice:
    return Slice(piece.size + 1, lambda: np.vstack([piece.points(), row]))


def _centre(values: Array) -> float:
    """f(x), the last value. If that call failed, the mean of the probes stands in for it."""
    good = np.isfinite(values)
    return float(values[-1] if good[-1] or good.sum() < 2 else values[good].mean())
