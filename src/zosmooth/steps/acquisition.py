"""The points of a round, from a surrogate: the most promising ones within a trust region."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from zosmooth._types import Array
from zosmooth.estimators.directions import Sphere
from zosmooth.models.gaussian.means import Means
from zosmooth.models.gaussian.surrogate import CAUTION, Surrogate
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.outputs.kinks import Branches
from zosmooth.outputs.losses import VALUE
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Task
from zosmooth.steps.merit import PENALTY, Scales
from zosmooth.steps.neighbours import legal, moves
from zosmooth.steps.trust_region import TrustRegion

SAMPLES, SPREADS = 60, (1.0, 0.4, 0.15)
"""The search for a point draws so many round the best so far, at each of these shares of the trust
region. A more exact search takes longer, and finds calls that are no better."""

FINALISTS = 4
"""Of each sample, only the best so many are projected on the domain, which may take long."""

BESIDE = 0.3, 0.05
"""Calls beside a step lie the first share of its length from it, and at least the second share of
the trust region. Promising points alone leave the slopes across a limit or a kink unexplored."""


def square_root(matrix: Array) -> Array:
    """The lower triangular L with `|u @ L| = |u @ matrix|` for every u."""
    return qr(matrix.T, mode="r", check_finite=False)[0][: len(matrix)].T


def has_outputs(meaning: Meaning) -> bool:
    """Whether a call gives more than its value."""
    return meaning.terms > 1 or len(meaning.low) > 0


class Acquisition(NamedTuple):
    """The trust region is the ellipsoid of the ordered features u with `|u @ shape| <= 1`."""

    surrogate: Surrogate
    shape: Array
    task: Task
    margins: Array | float = 0.0
    """By which a step keeps inside the surrogate's limits."""
    afar: Array | None = None
    """Points beyond the trust region that may be chosen too."""

    def batch(self, count: int, called: Array) -> tuple[Array, Array]:
        """Up to so many points that have not been `called`, and weights for the surrogate's limits.

        Sampling would not find a kink of the loss or a corner of the limits. So if there are any,
        the first point is the one at which the means are best. With terms or limits, half of the
        others then lie beside it. The means place a wall of failures only roughly, so a step along
        one is worth a call of each round, but not a whole round.
        """
        surrogate, task, out = self.surrogate, self.task, self.task.pending()
        seen = set(map(bytes, [*called, *out]))
        seeds, weights = surrogate.features.x[None], np.empty(0)
        seeds = seeds if self.afar is None else np.vstack([self.afar, seeds])
        chosen: list[Array] = []
        walled = count > 1 and len(surrogate.processes) > 1
        if (task.structured or walled) and surrogate.features.ordered:
            x, weights = self.best_of_means()
            told = has_outputs(task.meaning) and task.feedback == "exact"  # by small differences
            beside = self._beside(x, count // 2 * told)
            first = [x]
            if len(out) and self._is_covered(x, out):
                first = [*self._beside(x, int(told and task.rng.random() < 1 / 2))]
            new = {bytes(each): each for each in (*first, *beside) if bytes(each) not in seen}
            seeds, chosen = np.vstack([seeds, x]), [*new.values()]
        for x in out if len(chosen) < count else ():
            surrogate = surrogate.expecting(x, task)
        expected = 0
        while len(chosen) < count:
            for x in chosen[expected:]:
                surrogate, expected = surrogate.expecting(x, task), expected + 1
                seen.add(bytes(x))
            if (found := self._replace(surrogate=surrogate)._search(seeds, seen)) is None:
                break
            chosen.append(found)
        return np.reshape(chosen, (-1, task.dim)), weights

    def _is_covered(self, x: Array, out: Array) -> bool:
        """Whether a call that is out lies nearer to x than those beside it would."""
        features = self.surrogate.features
        steps = features.of(np.vstack([x, out]))[:, : features.ordered] @ self.shape
        nearest = np.linalg.norm(steps[1:] - steps[0], axis=1).min()
        return bool(nearest < BESIDE[0] * np.linalg.norm(steps[0]))

    def _beside(self, x: Array, count: int) -> Array:
        """Points in random directions from x, which show the outputs' slopes there."""
        features = self.surrogate.features
        step = features.of(x[None])[:, : features.ordered] @ self.shape
        offsets = Sphere().draw(self.task.rng, count, features.ordered)
        offsets *= max(BESIDE[0] * np.linalg.norm(step), BESIDE[1])
        return legal(features.points((step + offsets) @ np.linalg.inv(self.shape)), self.task)

    def _search(self, seeds: Array, seen: set[bytes]) -> Array | None:
        """By random search. Each step to a neighbouring discrete value is tried, however long."""
        surrogate, task, features = self.surrogate, self.task, self.surrogate.features
        (low, high), dim = task.domain.enclosure(task.dim), features.ordered
        inverse, best, most = np.linalg.inv(self.shape), None, -np.inf
        for spread in SPREADS:
            centre = seeds[-1] if best is None else best
            steps = task.rng.standard_normal((SAMPLES, dim)) * task.rng.uniform(0, 2, (SAMPLES, 1))
            own = features.of(centre[None])[:, :dim] @ self.shape
            steps = own + spread * steps / max(dim, 1) ** 0.5
            steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1)
            points = np.vstack([features.points(steps @ inverse), seeds]).clip(low, high)
            if lattice := task.lattice:
                points[:, lattice.unordered] = centre[lattice.unordered]
                beside = centre + moves(centre, np.ones(task.dim), task).steps
                points = np.vstack([lattice.snapped(points), beside])

            promises = surrogate.promise(points, task)
            new = (i for i in np.argsort(-promises, kind="stable") if bytes(points[i]) not in seen)
            places = [place for place, _ in zip(new, range(FINALISTS), strict=False)]
            finalists, promises = legal(points[places], task), promises[places]
            if (finalists != points[places]).any():
                promises = surrogate.promise(finalists, task)
            for x, promise in zip(finalists, promises, strict=True):
                if promise > most and bytes(x) not in seen:
                    best, most = x, promise
        return best

    def best_of_means(self) -> tuple[Array, Array]:
        """Discrete variables that have an order are first relaxed, and then rounded and held."""
        features, lattice = self.surrogate.features, self.task.lattice
        lengths = features.tangents(features.x)[:, : features.ordered] @ self.shape
        every = self.task.domain.tangent(np.eye(self.task.freedom)[~features.unordered])
        x, weights = self._solved(features.x, every, lengths)
        if lattice and not lattice.discrete.all() and (lattice.discrete != lattice.unordered).any():
            x, weights = self._solved(x, np.eye(len(x))[~lattice.discrete], lengths)
        return x, weights

    def _solved(self, x: Array, directions: Array, lengths: Array) -> tuple[Array, Array]:
        """The trust-region step along these directions. A move is `|move @ lengths|` long."""
        meaning = self.surrogate.meaning
        penalty = None if meaning.loss is VALUE else self.task.penalty  # a value includes it
        task = replace(self.task, meaning=meaning, penalty=penalty)
        axes = solve_triangular(square_root(directions @ lengths), directions, lower=True)
        means = Means(self.surrogate, x, Frame(axes, lengths @ (axes @ lengths).T))
        scales = Scales.of(means.row, means.slopes, 0 * means.row, 0.0, PENALTY, task)
        region = TrustRegion(means, Branches.none(len(axes)), 1.0, scales, task)
        multipliers = np.eye(1, meaning.width)[0] * (meaning.loss is VALUE)
        found = region.propose(np.zeros(len(axes)), multipliers, np.zeros(len(meaning.low)))
        if len(meaning.low):
            margins = scales.margins + self.margins + CAUTION * means.deviations(found.x)
            region = region._replace(scales=scales._replace(margins=margins))
            found = region.propose(found.step, found.multipliers, found.weights, passes=1)
        return legal(found.x[None], task)[0], found.weights
