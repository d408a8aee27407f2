"""The step that the model proposes within a trust region. Finding it costs no call."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import ROUNDING, corner
from zosmooth.models.gaussian.means import Means
from zosmooth.models.outputs.kinks import Branches
from zosmooth.models.outputs.quadratics import Quadratics
from zosmooth.schemes.base import Task
from zosmooth.steps.interior import Solution
from zosmooth.steps.merit import Scales, merit
from zosmooth.steps.subproblem import Linearised, solution

LINEARISATIONS, SETTLED = 4, 0.02
"""The model is linearised up to so many times, until its step changes by less than this share."""

STIFFEST = 1e8
"""The most by which curvature may be cheaper to add in one direction than in another."""


class Proposal(NamedTuple):
    x: Array
    step: Array
    """Along the frame."""
    row: Array
    """As the model expects it."""
    multipliers: Array
    weights: Array

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.step))


class TrustRegion(NamedTuple):
    """The model within `radius` of its point."""

    local: Quadratics | Means
    branches: Branches
    radius: float
    scales: Scales
    task: Task

    def propose(
        self, step: Array, multipliers: Array, weights: Array, passes: int = LINEARISATIONS
    ) -> Proposal:
        """Sequential quadratic programming on the model itself, from this step."""
        local, task, tried = self.local, self.task, []
        (row, slopes), stiffness = local.at(step), np.eye(len(step))
        for _ in range(passes):
            hessian = _convex(local.hessian(step, multipliers), stiffness)
            before, problem = step, self._linearised(step, row, slopes, hessian)
            x, (_, multipliers, stiffness) = self._solved(problem)
            step = (x - local.x) @ local.frame.inverse
            row, slopes = local.at(step)
            tried.append((x, step, self.branches.applied(row, step), multipliers))
            settled = np.linalg.norm(step - before) <= SETTLED * np.linalg.norm(step)
            if settled or not local.curved:
                break
        weights = self.scales.weights(weights, multipliers[task.meaning.limited])
        return Proposal(
            *min(tried, key=lambda each: merit(each[0], each[2], weights, task)), weights
        )

    def decrease(self, x: Array, row: Array, weights: Array) -> float:
        """In the merit, from the model's point to one with this row."""
        before = merit(self.local.x, self.local.row, weights, self.task)
        return before - merit(x, row, weights, self.task)

    def ratio(self, proposal: Proposal, x: Array, row: Array) -> float:
        """That decrease as a share of the proposal's; NaN if the call failed."""
        predicted = self.decrease(proposal.x, proposal.row, proposal.weights)
        return self.decrease(x, row, proposal.weights) / predicted

    def steepest(self, weights: Array) -> float:
        """The merit's decrease for each unit of the radius, were the row linear."""
        local, zero = self.local, np.zeros(len(self.local.frame.axes))
        exact = self._replace(scales=self.scales._replace(most=weights, margins=0 * weights))
        x, _ = exact._solved(self._linearised(zero, local.row, local.slopes, np.diag(zero)))
        step = (x - local.x) @ local.frame.inverse
        row = self.branches.applied(local.row + local.slopes @ step, step)
        return self.decrease(x, row, weights) / self.radius

    def _linearised(self, step: Array, row: Array, slopes: Array, hessian: Array) -> Linearised:
        radius, values, branches = self.radius, row - slopes @ step, self.branches
        return Linearised(
            self.local.x,
            radius * self.local.frame.axes,
            np.concatenate([np.arange(len(row)), branches.owners]),
            np.concatenate([values, values[branches.owners] + branches.gaps]),
            radius * np.concatenate([slopes, slopes[branches.owners] + branches.slopes]),
            -radius * hessian @ step,
            radius**2 * hessian,
        )

    def _solved(self, problem: Linearised) -> tuple[Array, Solution]:
        """A step that leaves a curved domain is cut off by a tangent plane, and sought again."""
        x, frame, domain = problem.x, self.local.frame, self.task.domain
        faces = domain.faces(x)
        for _ in range(corner(len(problem.frame))):
            found = solution(problem, self.scales.most, self.scales.margins, faces, self.task)
            wanted = x + found.v @ problem.frame
            point = domain.project(wanted)
            normal, move = wanted - point, point - x
            if frame.length(normal) <= SETTLED**2 * frame.length(move) + ROUNDING * frame.length(x):
                break
            faces = np.vstack([faces[0], normal]), np.append(faces[1], normal @ move)
        return point, found


def _convex(hessian: Array, stiffness: Array) -> Array:
    """The nearest convex one in the metric of the stiffness.

    Curvature is then added across the active kinks and limits, where it changes no step, and not
    along them.
    """
    levels, basis = np.linalg.eigh(stiffness)
    least = max(levels[0], ROUNDING * levels[-1], np.finfo(float).tiny)
    roots = np.sqrt(np.clip(levels / least, 1, STIFFEST))
    curvatures, axes = np.linalg.eigh((basis / roots).T @ hessian @ (basis / roots))
    axes = basis * roots @ axes
    return axes * np.maximum(curvatures, 0) @ axes.T
