"""The step for a loss or limits, which apply to the means of the outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from zosmooth.schemes.estimates import Estimate, mean_and_error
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
        """The nearest point to the last one tried at which the outputs keep these margins.

        Those that hold x back go just that far, even if they were further inside.
        """
        meaning, at, longest = task.meaning, tried[-1], LONGEST_STEP
        slopes, x = shape.axes @ self.slopes[:, meaning.limited], at.x
        for old, new in pairwise(tried):  # Broyden's update, as far as it stands out from the noise
            move = shape.radii(task.domain.coordinates(new.x - old.x))
            surprises = np.nan_to_num((new.row - old.row)[meaning.limited] - move @ slopes)
            doubts = np.nan_to_num(np.hypot(new.errors, old.errors)[meaning.limited])
            surprises -= surprises.clip(-doubts, doubts)
            slopes = slopes + np.outer(move, surprises) / (move @ move or 1.0)
            longest = max(longest, WIDENING * float(np.linalg.norm(move)))
        low, high = meaning.narrowed(margins)
        held = np.where(self.multipliers > 0, high, low)
        active = (self.multipliers != 0) & (margins > 0) & np.isfinite(held)
        for _ in range(corner(task.freedom)):  # alternately on the limits and on the domain
            outputs = (
                at.row[meaning.limited] + shape.radii(task.domain.coordinates(x - at.x)) @ slopes
            )
            changes = np.where(active, held, outputs.clip(low, high)) - outputs
            moved = active | (np.nan_to_num(changes) != 0)
            move = np.linalg.lstsq(slopes.T[moved], changes[moved], rcond=None)[0]
            x = task.domain.project(x + task.domain.tangent(shape.carry(np.nan_to_num(move))))
        length = np.linalg.norm(shape.radii(task.domain.coordinates(x - at.x)))
        return task.domain.project(at.x + (x - at.x) / max(1, length / longest))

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
        slopes = batch.gradient((batch.at_probes[0::2] - batch.at_probes[1::2]) / 2, self.slopes)
        blends = np.full(len(row), blend)
        blends[meaning.limited] = 1.0 if self.stale else min(weight, rate)
        row = self.row + blends * np.nan_to_num(row - self.row)
        slopes = self.slopes + blends * (slopes - self.slopes)
        # A yes that holds all round must not go on binding the steps by what is left of its slope.
        outputs = batch.at_probes[:, meaning.limited]
        slopes[:, meaning.limited] *= ~((outputs == meaning.low) & (outputs == meaning.high)).all(0)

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
