"""Kinks inside a call's outputs. A number that has one is modelled as the largest of its cuts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.defaults.exact.sqp.model import Model, Quadratics
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import State

JUMP = 1.0
"""A slope has jumped if, over a variable's size, it would change by this many times itself."""

UNEVEN = 0.1
"""And the trapezoid rule must be out by this share of the slope's change. On a parabola it is
exact, and across a kink it is out by up to a half."""

CUTS_PER_VARIABLE, SPARE_CUTS = 2, 4
"""For each number. A corner takes one more than there are variables."""

LOCALITY = 1e-2
"""A cut's linearisation error is at least this times its jump and its squared distance, so that one
from afar cannot bar the way (Kiwiel, "Proximity Control in Bundle Methods", 1990)."""


class Branches(NamedTuple):
    """Each lies `gaps + slopes @ step` from the model of the number `owners`.

    That number is the largest of them and its model if `signs` is 1, and the least if it is -1.
    """

    owners: IntArray
    signs: Array
    gaps: Array
    slopes: Array

    def applied(self, row: Array, step: Array) -> Array:
        excess = np.zeros(len(row))
        np.maximum.at(excess, self.owners, self.signs * (self.gaps + self.slopes @ step))
        excess[self.owners] = self.signs * excess[self.owners]
        return row + excess

    def nearer(self, errors: Array) -> IntArray:
        """The owners of the branches that explain half of these errors in the model's slopes."""
        own = errors[self.owners]
        return self.owners[
            np.linalg.norm(own - self.slopes, axis=1) < np.linalg.norm(own, axis=1) / 2
        ]


@dataclass(frozen=True, kw_only=True)
class Kinks(State):
    """At each row of x, the number `owners` had one of `values` and one of `gradients`."""

    owners: IntArray
    values: Array
    gradients: Array

    @staticmethod
    def none(dim: int) -> "Kinks":
        empty = np.empty((0, dim))
        return Kinks(x=empty, owners=np.empty(0, int), values=np.empty(0), gradients=empty)

    def with_cuts(self, model: Model, owners: IntArray) -> "Kinks":
        every = np.concatenate([self.owners, owners])
        later = np.triu(every[:, None] == every, 1).sum(axis=1)
        kept = later < CUTS_PER_VARIABLE * len(model.x) + SPARE_CUTS
        return Kinks(
            x=np.concatenate([self.x, np.tile(model.x, (len(owners), 1))])[kept],
            owners=every[kept],
            values=np.concatenate([self.values, model.row[owners]])[kept],
            gradients=np.concatenate([self.gradients, model.jacobian[owners]])[kept],
        )

    def beside(self, local: Quadratics, meaning: Meaning) -> Branches:
        """The cuts as branches that share the curvature of the model."""
        owners, steps = self.owners, (self.x - local.x) @ local.frame.inverse
        bends = local.hessians.times(steps, owners)
        slopes = self.gradients @ local.frame.axes.T - local.slopes[owners] - bends
        expected = local.row[owners] + ((local.slopes[owners] + bends / 2) * steps).sum(axis=1)
        errors = np.abs(self.values - expected - (slopes * steps).sum(axis=1))
        least = LOCALITY * np.linalg.norm(slopes, axis=1) * (steps**2).sum(axis=1)
        signs = _convex_sides(meaning)[owners]
        return Branches(owners, signs, -signs * np.maximum(errors, least), slopes)


def jumped(old: Quadratics, step: Array, row: Array, slopes: Array) -> BoolArray:
    """The numbers with a kink between the model's point and this step, where they are as given."""
    change, bend = slopes - old.slopes, old.hessians.times(step)
    trapezoid = np.abs(row - old.row - (old.slopes + change / 2) @ step)
    norms = np.linalg.norm([change - bend, change, bend, slopes, old.slopes + bend], axis=2)
    sudden = (norms[0] > JUMP * np.linalg.norm(step) * norms[3:].max(axis=0)) & (
        norms[1] > norms[2]
    )
    return sudden & (trapezoid > UNEVEN * np.abs(change @ step))


def take_cuts(meaning: Meaning) -> BoolArray:
    return _convex_sides(meaning) != 0


def _convex_sides(meaning: Meaning) -> Array:
    """1 for a number of which only the largest branch matters, -1 for the least, and else 0."""
    sides, dual = np.zeros(meaning.width), meaning.loss.dual(meaning.terms)
    sides[: meaning.terms] = dual.largest and not dual.mirrored
    sides[meaning.limited] = 1.0 * np.isfinite(meaning.high) - np.isfinite(meaning.low)
    return sides
