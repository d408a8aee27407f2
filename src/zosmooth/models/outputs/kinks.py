"""Kinks inside a call's outputs. A number that has one is modelled as the largest of its cuts."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.models.constants import LOCALITY, corner
from zosmooth.models.cuts import Cuts
from zosmooth.models.outputs.quadratics import Expansion, Quadratics
from zosmooth.outputs.meaning import Meaning

UNEVEN = 0.1
"""Across a kink, the trapezoid rule is out by at least this share of the slope's change. It can be
out by up to a half, and on a parabola it is exact."""


class Branches(NamedTuple):
    """Each lies `gaps + slopes @ step` from the model of the number `owners`.

    That number is the largest of them and its model if `signs` is 1, and the least if it is -1.
    """

    owners: IntArray
    signs: Array
    gaps: Array
    slopes: Array

    @staticmethod
    def none(dim: int) -> "Branches":
        return Branches(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty((0, dim)))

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


def with_cuts(kinks: Cuts, at: Expansion, owners: IntArray) -> Cuts:
    """With a cut of each of these numbers. Positions and slopes are those of x, not of a frame."""
    new = Cuts.of(np.tile(at.x, (len(owners), 1)), at.row[owners], at.jacobian[owners], owners)
    return (kinks + new).latest(corner(len(at.x)))


def branches(kinks: Cuts, local: Quadratics, meaning: Meaning) -> Branches:
    """The cuts as branches that share the curvature of the model."""
    owners, steps = kinks.owners, (kinks.x - local.x) @ local.frame.inverse
    bends = local.hessians.times(steps, owners)
    slopes = kinks.slopes @ local.frame.axes.T - local.slopes[owners] - bends
    expected = local.row[owners] + ((local.slopes[owners] + bends / 2) * steps).sum(axis=1)
    errors = np.abs(kinks.values - expected - (slopes * steps).sum(axis=1))
    least = LOCALITY * np.linalg.norm(slopes, axis=1) * (steps**2).sum(axis=1)
    signs = _convex_sides(meaning)[owners]
    return Branches(owners, signs, -signs * np.maximum(errors, least), slopes)


def jumped(old: Quadratics, step: Array, row: Array, slopes: Array) -> BoolArray:
    """The numbers with a kink between the model's point and this step, where they are as given.

    Their slopes have changed so suddenly that, over a variable's size, they would change sign.
    """
    change, bend = slopes - old.slopes, old.hessians.times(step)
    trapezoid = np.abs(row - old.row - (old.slopes + change / 2) @ step)
    norms = np.linalg.norm([change - bend, change, bend, slopes, old.slopes + bend], axis=2)
    sudden = norms[0] > np.linalg.norm(step) * norms[3:].max(axis=0)
    return sudden & (norms[1] > norms[2]) & (trapezoid > UNEVEN * np.abs(change @ step))


def take_cuts(meaning: Meaning) -> BoolArray:
    return _convex_sides(meaning) != 0


def _convex_sides(meaning: Meaning) -> Array:
    """1 for a number of which only the largest branch matters, -1 for the least, and else 0."""
    sides, dual = np.zeros(meaning.width), meaning.loss.dual(meaning.terms)
    sides[: meaning.terms] = dual.largest and not dual.mirrored
    sides[meaning.limited] = 1.0 * np.isfinite(meaning.high) - np.isfinite(meaning.low)
    return sides
