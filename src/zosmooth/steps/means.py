"""The step for a loss or limits, which apply to the means of the outputs."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.models.noise.batch import Batch
from zosmooth.models.noise.curvature import Curvature
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import repeated
from zosmooth.schemes.estimates import mean_and_error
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

    def restored(self, x: Array, task: Task) -> Rounds[Array]:
        """x, moved back within any limits on numbers that have no noise, such as formulas.

        An average of points on a curved boundary lies a little off it.
        """
        meaning, rows = task.meaning, (yield repeated(x, 2))
        first, second = rows[:, meaning.limited]
        excess = first - first.clip(meaning.low, meaning.high)
        broken = (first == second) & (excess != 0)
        shift = np.where(meaning.low < meaning.high, 2 * excess, excess)  # as far inside
        move = np.linalg.lstsq(
            self.slopes[:, meaning.limited].T[broken], -shift[broken], rcond=None
        )
        return task.domain.project(x + task.domain.tangent(move[0]))

    def step(
        self,
        batch: Batch,
        curvature: Curvature,
        sizes: Array,
        longest: float,
        rate: float,
        task: Task,
    ) -> tuple["Means", Step]:
        """Take in the batch, and minimise the merit of the linearised means."""
        meaning, blend = task.meaning, 1.0 if self.stale else rate
        row, errors = mean_and_error(batch.at_centre[~np.isnan(batch.at_centre[:, 0])])
        slopes = batch.gradient((batch.at_probes[0::2] - batch.at_probes[1::2]) / 2, self.slopes)
        row = self.row + blend * np.nan_to_num(row - self.row)
        slopes = self.slopes + blend * (slopes - self.slopes)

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
