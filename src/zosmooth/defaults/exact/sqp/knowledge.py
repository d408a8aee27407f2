"""What the calls so far have shown of the row: its model, its kinks and its roughness."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.sqp.cuts import Kinks, jumped, take_cuts
from zosmooth.defaults.exact.sqp.frame import Frame
from zosmooth.defaults.exact.sqp.jacobian import COARSE, FINEST, WIDEST, Differences
from zosmooth.defaults.exact.sqp.model import Model, Quadratics
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import State

SIGNIFICANT = 3.0
"""A change of slope shows curvature if it is this many times what roughness could cause, over a
move of this many spacings."""

FORGETTING = 0.3
"""The share of the roughness that is kept if less is measured. One probe may meet none by luck."""


@dataclass(frozen=True, kw_only=True)
class Knowledge(State):
    """`model` is that at x. It rests on differences that were taken `age` moves ago, at `anchor`.

    Single calls since then have corrected it, but only until the next differences.
    """

    model: Model
    anchor: Model | None = None
    age: int = 0
    kinks: Kinks
    roughness: Array

    @property
    def kinked(self) -> bool:
        return len(self.kinks.owners) > 0

    @staticmethod
    def first(seen: Differences, frame: Frame) -> "Knowledge":
        slopes = seen.slopes(np.zeros((len(seen.row), len(frame.axes))))
        return Knowledge(
            x=seen.x,
            model=Model.linear(seen.x, seen.row, slopes @ frame.inverse.T),
            kinks=Kinks.none(len(seen.x)),
            roughness=seen.roughness(slopes, slopes),
        )

    def spacing(self, frame: Frame, importance: Array) -> float:
        """That at which roughness and curvature spoil a difference about equally.

        It is the root of their ratio (Moré and Wild, "Estimating Derivatives of Noisy Simulations",
        2012). Over a variable's size, the curvature is taken to be at least like the slope.
        """
        model = self.model
        curvatures = np.linalg.norm(model.jacobian @ frame.axes.T, axis=1)
        if len(model.moves):
            change = np.linalg.norm(model.changes[-1] @ frame.axes.T, axis=1)
            curvatures += change / frame.length(model.moves[-1])
        roughness, curvature = importance @ self.roughness, importance @ curvatures
        best = math.sqrt(roughness / curvature) if curvature else COARSE * bool(roughness)
        return min(max(best, FINEST), WIDEST)

    def with_differences(
        self, seen: Differences, frame: Frame, spacing: float, meaning: Meaning
    ) -> "Knowledge":
        """At the point of these differences, with a secant or a cut for each number."""
        anchor, kinks, roughness = self.anchor or self.model, self.kinks, self.roughness
        old, step = Quadratics.of(anchor, frame), (seen.x - anchor.x) @ frame.inverse
        expected = old.at(step)[1]
        slopes = seen.slopes(expected)
        roughness = np.maximum(seen.roughness(slopes, expected), FORGETTING * roughness)
        model = replace(anchor, x=seen.x, row=seen.row, jacobian=slopes @ frame.inverse.T)

        clear = np.linalg.norm(slopes - expected, axis=1) > SIGNIFICANT * roughness / spacing
        kinked = clear & jumped(old, step, seen.row, slopes) & take_cuts(meaning)
        kinked[kinks.beside(old, meaning).nearer(slopes - expected)] = True
        kinks = kinks.with_cuts(anchor, np.setdiff1d(np.flatnonzero(kinked), kinks.owners))
        kinks = kinks.with_cuts(model, np.unique(kinks.owners))
        if np.linalg.norm(step) > SIGNIFICANT * spacing:
            change = np.where((clear & ~kinked)[:, None], slopes, expected) - old.slopes
            model = model.with_secant(seen.x - anchor.x, change @ frame.inverse.T)
        return Knowledge(x=seen.x, model=model, kinks=kinks, roughness=roughness)

    def with_row(self, x: Array, row: Array, frame: Frame, *, correction: bool) -> "Knowledge":
        """At x, where one call gave this row. What the model got wrong is put down to curvature
        if its slopes were just measured, and otherwise to them, by Broyden's update.
        """
        old, step = Quadratics.of(self.model, frame), (x - self.x) @ frame.inverse
        (expected, slopes), model = old.at(step), self.model
        misfit = np.outer(row - expected, step / (step @ step))
        misfit[self.kinks.owners] = 0.0
        if not (self.age or correction):
            misfit *= 2
            model = model.with_secant(x - self.x, (slopes + misfit - old.slopes) @ frame.inverse.T)
        model = replace(model, x=x, row=row, jacobian=(slopes + misfit) @ frame.inverse.T)
        age = self.age + (not correction)
        return replace(self, x=x, model=model, anchor=self.anchor or self.model, age=age)

    def with_secants(self, count: int) -> "Knowledge":
        """With only the latest so many."""
        model, first = self.model, len(self.model.moves) - count
        model = replace(model, moves=model.moves[first:], changes=model.changes[first:])
        return replace(self, model=model, anchor=None)

    def back_at(self, before: "Knowledge") -> "Knowledge":
        """At the point before a step that failed, with what that step has shown."""
        anchor = (self.anchor or self.model).at_point_of(before.anchor or before.model)
        model = before.model if before.age else self.model.at_point_of(before.model)
        return replace(self, x=before.x, model=model, anchor=anchor, age=before.age)
