"""The one meter that counts calls and rounds for every solver."""

import numpy as np

from benchmarks.problems import Instance
from zosmooth._types import Array

GAPS = ("1e-2", "1e-3", "1e-4", "1e-6")
OUTSIDE_GAPS = ("1e-1", "1e-3")
SOLVED = "solved"
"""The level that stands for an outside problem's own `solved_gap`."""


class Finished(Exception):
    """Raised from f to end a run. The message is "solved" or "budget"."""


class Meter:
    """Wraps f. One evaluation of (n, d) rows is n calls and one round.

    A gap is reached by the best point evaluated so far, and costs the whole of its round.
    """

    def __init__(self, instance: Instance, budget: int, target: str | None = None) -> None:
        self.instance, self.budget = instance, budget
        self.levels = {level: float(level) for level in GAPS}
        if instance.solved_gap is not None:
            self.levels = {level: float(level) for level in OUTSIDE_GAPS}
            self.levels[SOLVED] = instance.solved_gap
        self.target = target or min(self.levels, key=self.levels.get)
        self.best: Array | None = None
        self.calls = self.rounds = 0
        self.gap = self.gap_halfway = np.inf
        self.reached: dict[str, tuple[int, int]] = {}
        self.gaps: list[tuple[int, float]] = []  # each new best, with the calls made by then

    def __call__(self, X: Array) -> Array:
        """f at points that must lie in the domain."""
        if np.abs(X - self._project(X)).max() > 1e-9:
            raise ValueError("f was called outside its domain.")
        return self._evaluate(X, new_round=True)

    def extended(self, X: Array, new_round: bool = True) -> Array:
        """f(Proj x) + slope dist(x, Q), for solvers that cannot keep to the domain Q.

        They are given the right slope: that of f from the start to the minimiser. A failed call
        gives infinity.
        """
        inside = self._project(X)
        values = np.fmin(self._evaluate(inside, new_round), np.inf)
        if inside is X:
            return values
        instance = self.instance
        slope = instance.initial_gap / np.linalg.norm(instance.x0 - instance.minimiser)
        return values + slope * np.linalg.norm(X - inside, axis=1)

    def rows(self, X: Array) -> Array:
        """All that the calls return. A point beyond the bounds is evaluated, but is infeasible."""
        outputs = self.instance.outputs
        self._charge(len(X), new_round=True)
        rows = outputs.rows(X)
        inside = np.abs(X - self._project(X)).max(axis=1) <= outputs.slack
        self._score(X, np.where(inside, outputs.values(X, rows), np.nan))
        return rows

    def _evaluate(self, X: Array, new_round: bool) -> Array:
        if (X[:, self.instance.whole] % 1).any():
            raise ValueError("f was called with a fraction for an integer.")
        self._charge(len(X), new_round)
        return self._score(X, self.instance.f(X))

    def _charge(self, calls: int, new_round: bool) -> None:
        if self.calls + calls > self.budget:
            raise Finished("budget")
        self.calls += calls
        self.rounds += new_round

    def _score(self, X: Array, values: Array) -> Array:
        gap = self.instance.gap(np.fmin.reduce(values))
        if gap < self.gap:
            self.best = X[np.nanargmin(values)].copy()
            self._improve(float(gap))
        return values

    def _improve(self, gap: float) -> None:
        if gap < -1e-8 and self.instance.solved_gap is None:
            raise RuntimeError(f"The stated optimum is wrong: a gap of {gap:.1e} was reached.")
        self.gap = gap
        self.gaps.append((self.calls, gap))
        if self.calls <= self.budget / 2:
            self.gap_halfway = gap
        for level, most in self.levels.items():
            if gap <= most:
                self.reached.setdefault(level, (self.calls, self.rounds))
        if self.target in self.reached:
            raise Finished("solved")

    def _project(self, X: Array) -> Array:
        if self.instance.simplex:
            means = (np.sort(X)[:, ::-1].cumsum(axis=1) - 1) / np.arange(1, X.shape[1] + 1)
            return np.maximum(X - means.max(axis=1, keepdims=True), 0)
        return X if self.instance.bounds is None else np.clip(X, *self.instance.bounds)
