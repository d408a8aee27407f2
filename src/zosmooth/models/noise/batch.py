"""One round: mirrored pairs of probes around the centre, the centre itself, and the incumbent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Domain, Everywhere
from zosmooth.estimators.estimator import CENTRAL, Estimator
from zosmooth.estimators.probe import Probe
from zosmooth.models.noise.constants import FAINT, FLATTEST, INSIDE, ROUNDS
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import repeated


class Batch:
    """The pairs come in groups. Each has a seed, with which the other points are called too.

    Those are the centre and `others`: the incumbent, and any rival that it is compared with.
    """

    at_centre: Array
    at_incumbent: Array
    at_rival: Array
    at_probes: Array

    def __init__(
        self, centre: Array, others: Sequence[Array], shape: Ellipsoid, pairs: int, task: Task
    ) -> None:
        self.centre, self.shape, self._task = centre, shape, task
        self._points = [centre, *map(task.domain.project, others)]
        pairs, self._groups = _size(pairs, len(self._points), task)
        self.cover = min(pairs / task.freedom, 1.0)  # the share of the dimensions probed
        self._group = (np.arange(pairs) * self._groups // pairs).repeat(2)
        self._probe = Probe(
            Estimator(CENTRAL, shape.directions),
            centre,
            1.0,
            pairs,
            task.rng,
            dim=task.freedom,
            embed=lambda directions: task.domain.tangent(shape.carry(directions)),
        )
        self.probes = self._probe.round.mapped(partial(drawn_in, centre, task.domain))
        self.calls = 2 * pairs + len(self._points) * self._groups

    def read(self) -> Rounds[None]:
        groups, points = self._groups, self._points
        round = Round.joined([*(repeated(x, groups) for x in points), self.probes])
        if self._task.feedback == "stochastic":
            seeds = draw_seeds(self._task.rng, groups)
            round = replace(round, seeds=np.append(np.tile(seeds, len(points)), seeds[self._group]))
        spare = max(int(self._task.slack * round.size), min(self._task.overlap, round.size // 2))
        rows = yield round.sparing(spare)
        parts = np.split(rows, [groups, 2 * groups, len(points) * groups])
        self.at_centre, self.at_incumbent, self.at_rival, self.at_probes = parts

    @cached_property
    def offsets(self) -> Array:
        """From the centre to each probe, in the domain's coordinates. Only for dense axes."""
        domain = self._task.domain
        return self.probes.values_of(lambda points: domain.coordinates(points - self.centre))

    @property
    def limits_are_exact(self) -> bool:
        """Whether each limited output differs between centre and incumbent, but not between seeds.

        For a limit the level counts, which shared seeds do not cancel. And an output that has not
        moved, such as a failure that has not yet come, has shown nothing of its noise.
        """
        outputs = np.array([self.at_centre, self.at_incumbent])[..., self._task.meaning.limited]
        return bool((np.ptp(outputs, axis=1) < FAINT * np.abs(outputs[0, 0] - outputs[1, 0])).all())

    @property
    def stranded(self) -> bool:
        """Whether the centre's calls, and most probes, break some limit by the very same amount."""
        own, around = map(self._task.meaning.violations, (self.at_centre, self.at_probes))
        level = (own == own[0]).all(axis=0) & ((around == own[0]).mean(axis=0) > 1 / 2)
        return bool((level & (own[0] > 0)).any())

    def changes(self, values_of: Callable[[Array], Array]) -> Array:
        """How far above the centre each probe is; NaN if that is unknown."""
        centres = values_of(self.at_centre)
        shared = self._task.feedback == "stochastic"
        return values_of(self.at_probes) - (centres[self._group] if shared else median(centres))

    def moved(self, changes: Array) -> Array:
        """Those that are known, less those of probes that a corner has held at the centre."""
        return changes[~np.isnan(changes) & (not self.shape.dense or self.offsets.any(axis=1))]

    def gradient(self, slopes: Array, expected: Array) -> Array:
        """The smoothed gradient by least squares, from half the difference across each pair.

        For whole frames that no boundary has cut, this is the paper's estimate. Along directions
        that were not probed it is `expected`.
        """
        return self._fitted(self.offsets, slopes, expected)

    def jacobian(self, expected: Array) -> Array:
        """That of each output. The centre stands in for a probe that failed."""
        failed = np.isnan(self.at_probes[:, :1])
        rows = np.where(failed, self.at_centre[self._group], self.at_probes)
        return self._fitted(self.offsets * ~failed, (rows[0::2] - rows[1::2]) / 2, expected)

    def _fitted(self, offsets: Array, slopes: Array, expected: Array) -> Array:
        good = ~np.isnan(slopes.reshape(len(slopes), -1)[:, 0])
        spans = (offsets[0::2] - offsets[1::2])[good] / 2
        inverse, residuals = np.linalg.inv(self.shape.axes), slopes[good] - spans @ expected
        return expected + inverse @ np.linalg.lstsq(spans @ inverse, residuals, rcond=FLATTEST)[0]

    def plain_gradient(self, slopes: Array) -> Array:
        """The paper's estimate with no matrix, in units of the axes and shrunk by the cover."""
        return self._probe.combine(np.nan_to_num(slopes)) / max(len(slopes) / self._task.freedom, 1)


def drawn_in(centre: Array, domain: Domain, points: Array) -> Array:
    """The projections on a copy of the domain that is shrunk towards the centre."""
    if isinstance(domain, Everywhere):
        return points
    outer = domain.project(centre + (points - centre) / INSIDE)
    return domain.project(centre + INSIDE * (outer - centre))  # again, for rounding


def median(values: Array) -> float:
    """Of the values that are not NaN; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan


def pairs_after(spent: int, task: Task) -> int:
    """Whole frames of orthogonal directions, and more as the run goes on, if the budget allows."""
    dim, budget = task.freedom, spent + task.calls_left
    pairs = min(max(dim, spent // (4 * ROUNDS)), budget // (2 * ROUNDS))
    return max(2, pairs - pairs % dim if pairs > dim else pairs)


def _size(pairs: int, points: int, task: Task) -> tuple[int, int]:
    """About so many pairs, and their groups, such that they keep every worker busy."""
    groups = max(2, math.ceil(pairs / task.freedom))  # two show the noise
    size = wanted = 2 * pairs + points * groups
    if wave := task.fill:
        size = wave * max(1, round(size / wave))
    size = max(4 + 2 * points, min(size + task.overlap, task.calls_left))
    groups = max(2, size * groups // wanted)
    groups -= (size - points * groups) % 2 * (groups > 2)
    return (size - points * groups) // 2, groups
