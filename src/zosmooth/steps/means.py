"""The step for a loss or limits, which apply to the means of the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import WIDENING, corner
from zosmooth.models.noise.batch import Batch
from zosmooth.models.noise.constants import LONGEST_STEP
from zosmooth.models.noise.curvature import Curvature
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Task
from zosmooth.schemes.estimates import SURE, Estimate, mean_and_error
from zosmooth.state import HUGE_VALUE, State
from zosmooth.steps.merit import PENALTY, ROUGHLY_FEASIBLE, Scales
from zosmooth.steps.newton import Faces, Step, within_domain
from zosmooth.steps.subproblem import Linearised, solution


@dataclass(frozen=True, kw_only=True)
class Means(State):
    """Running estimates of the mean row at the centre `x`, and of its Jacobian.

    Noise is averaged before any kink or square sees it, and so biases the step less and less.
    """

    row: Array
    slopes: Array  # a row for each of the domain's coordinates
    multipliers: Array  # of the limits, and their weights in the merit
    weights: Array
    calibration: tuple[Array, Array] | None = None
    stale: bool = True  # whether the next batch is to replace the estimates

    @staticmethod
    def at(x: Array, task: Task) -> "Means":
        width, none = task.meaning.width, np.zeros(len(task.meaning.low))
        slopes = np.zeros((task.freedom, width))
        return Means(x=x, row=np.zeros(width), slopes=slopes, multipliers=none, weights=none)

    def lagrangian(self, meaning: Meaning, rows: Array) -> Array:
        """One number a call. Its curvature is the step's metric, and its minimum is x's."""
        limited = rows[..., meaning.limited]
        return (meaning.values(rows) + limited @ self.multipliers).clip(-HUGE_VALUE, HUGE_VALUE)

    def inside(
        self, tried: Sequence[Estimate], margins: Array, shape: Ellipsoid, task: Task
    ) -> Array:
        """The next point at which the outputs may keep these margins, after those `tried`.

        The slopes of a noisy output are rough. So once one point has kept the limits, the next is
        halfway from the best such to a bolder one that has not.
        """
        meaning = task.meaning
        if not (passed := [each for each in tried if each.supported(meaning)]):
            return self._inwards(tried, margins, shape, task)
        safe = min(passed, key=lambda each: each.value)
        bolder = (each for each in tried if each.value < safe.value)
        return task.domain.project(
            (safe.x + max(bolder, key=lambda e: e.value, default=safe).x) / 2
        )

    def _inwards(
        self, tried: Sequence[Estimate], margins: Array, shape: Ellipsoid, task: Task
    ) -> Array:
        """Newton's step on the limits. Under noise it is no shorter than the last, which failed."""
        meaning, at = task.meaning, tried[-1]
        slopes, x = shape.axes @ self.slopes[:, meaning.limited], at.x

        def radii(start: Array, end: Array) -> Array:
            return shape.radii(task.domain.coordinates(end - start))

        for old, new in pairwise(tried):  # Broyden's update, where it stands out from the noise
            move, errors = radii(old.x, new.x), np.hypot(new.errors, old.errors)[meaning.limited]
            surprises = np.nan_to_num((new.row - old.row)[meaning.limited] - move @ slopes)
            surprises[np.abs(surprises) < SURE * errors] = 0.0
            slopes = slopes + np.outer(move, surprises) / (move @ move or 1.0)
        for _ in range(corner(task.freedom)):  # alternately on the limits and on the domain
            outputs = at.row[meaning.limited] + radii(at.x, x) @ slopes
            changes = np.nan_to_num(outputs.clip(*meaning.narrowed(margins)) - outputs)
            move = np.linalg.lstsq(slopes.T[changes != 0], changes[changes != 0], rcond=None)[0]
            x = task.domain.project(x + task.domain.tangent(shape.carry(move)))
        length, last = (float(np.linalg.norm(radii(at.x, end))) for end in (x, tried[-2:][0].x))
        wanted = min(max(length, last * np.any(at.extremes)), max(LONGEST_STEP, WIDENING * last))
        return task.domain.project(at.x + (x - at.x) * wanted / (length or 1.0))

    def step(
        self,
        batch: Batch,
        curvature: Curvature,
        sizes: Array,
        longest: float,
        rate: float,
        weight: float,
        task: Task,
    ) -> tuple["Means", Step]:
        """Take in the batch, and minimise the merit of the linearised means.

        The limited outputs are averaged by the incumbent's `weight`, since a rare event comes in
        few batches. The value's own noise only makes steps that average out.
        """
        meaning, blend = task.meaning, 1.0 if self.stale else rate
        row, errors = mean_and_error(batch.at_centre[~np.isnan(batch.at_centre[:, 0])])
        slopes = batch.jacobian(self.slopes)
        blends = np.full(len(row), blend)
        blends[meaning.limited] = 1.0 if self.stale else min(weight, rate)
        row = self.row + blends * np.nan_to_num(row - self.row)
        slopes = self.slopes + blends * (slopes - self.slopes)
        # A yes that holds all round must not go on binding the steps by what is left of its slope.
        outputs = batch.at_probes[:, meaning.limited]
        slopes[:, meaning.limited] *= ~((outputs == meaning.low) & (outputs == meaning.high)).all(0)
        # Nor is a step that makes it likelier ruled out, as if it were an equation.
        answers = np.isin(np.nan_to_num(outputs), (0, 1)).all(axis=0)
        low = np.where(answers & (meaning.low == 0), -np.inf, meaning.low)
        meaning = replace(
            meaning, low=low, high=np.where(answers & (low == 1), np.inf, meaning.high)
        )
        task = replace(task, meaning=meaning)

        # The average of the centres is off by this much, so they aim as far inside.
        margins = np.nan_to_num(errors) * rate**2
        gain = abs(task.value - float(meaning.values(row)))
        scales = Scales.of(row, slopes.T * sizes, margins, gain, PENALTY, task)
        length = rate * longest
        axes = length * curvature.basis.T @ batch.shape.axes
        hessian = np.diag(curvature.floored() * length**2 / rate)
        problem = Linearised(
            batch.centre,
            task.domain.tangent(axes),
            np.arange(len(row)),
            row,
            (axes @ slopes).T,
            np.zeros(len(axes)),
            hessian,
        )

        def move(faces: Faces) -> tuple[Array, Array]:
            found = solution(problem, scales.most, scales.margins, faces, task)
            return found.v @ problem.frame, found.multipliers[meaning.limited]

        centre, pulls = within_domain(move, batch.centre, task)
        expected = row + task.domain.coordinates(centre - batch.centre) @ slopes
        multipliers = self.multipliers + blend * (pulls - self.multipliers)
        weights = scales.weights(self.weights, multipliers)
        tolerances = ROUGHLY_FEASIBLE * scales.units
        means = Means(
            x=centre,
            row=expected,
            slopes=slopes,
            multipliers=multipliers,
            weights=weights,
            calibration=(scales.units, tolerances),
            stale=False,
        )
        decrement = meaning.merits(weights, row) - meaning.merits(weights, expected)
        return means, Step(centre, abs(float(decrement)) / rate, np.zeros(len(axes)))
