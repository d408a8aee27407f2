"""What the calls so far have shown of the row: its model, its kinks and its roughness."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import OUTLIER, WIDE_PROBE
from zosmooth.models.cuts import Cuts
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.outputs.jacobian import COARSE, FINEST, Probes
from zosmooth.models.outputs.kinks import branches, jumped, take_cuts, with_cuts
from zosmooth.models.outputs.quadratics import Expansion, Quadratics
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class OutputModel(State):
    """`latest` is the expansion at x. It rests on differences taken `age` moves ago, at `anchor`.

    Single calls since then have corrected it, but only until the next differences.
    """

    latest: Expansion
    anchor: Expansion | None = None
    age: int = 0
    kinks: Cuts
    roughness: Array

    @property
    def kinked(self) -> bool:
        return len(self.kinks) > 0

    @property
    def measured(self) -> bool:
        """Whether its slopes come from differences at x itself, and are not extrapolated."""
        return self.anchor is None or np.array_equal(self.anchor.x, self.x)

    @staticmethod
    def first(seen: Probes, frame: Frame) -> "OutputModel":
        slopes = seen.slopes(np.zeros((len(seen.row), len(frame.axes))))
        return OutputModel(
            x=seen.x,
            latest=Expansion.linear(seen.x, seen.row, slopes @ frame.inverse.T),
            kinks=Cuts.none(len(seen.x)),
            roughness=seen.roughness(slopes),
        )

    def spacing(self, frame: Frame, importance: Array) -> float:
        """That at which roughness and curvature spoil a difference about equally.

        It is the root of their ratio (Moré and Wild, "Estimating Derivatives of Noisy Simulations",
        2012). Over a variable's size, the curvature is taken to be at least like the slope.
        """
        model = self.latest
        curvatures = np.linalg.norm(model.jacobian @ frame.axes.T, axis=1)
        if len(model.moves):
            change = np.linalg.norm(model.changes[-1] @ frame.axes.T, axis=1)
            curvatures += change / frame.length(model.moves[-1])
        roughness, curvature = importance @ self.roughness, importance @ curvatures
        best = math.sqrt(roughness / curvature) if curvature else COARSE * bool(roughness)
        return min(max(best, FINEST), WIDE_PROBE)

    def with_probes(
        self, seen: Probes, frame: Frame, spacing: float, meaning: Meaning
    ) -> "OutputModel":
        """At the point of these differences, with a secant or a cut for each number."""
        anchor, kinks = self.anchor or self.latest, self.kinks
        old, step = Quadratics.of(anchor, frame), (seen.x - anchor.x) @ frame.inverse
        expected = old.at(step)[1]
        slopes, roughness = seen.slopes(expected), seen.roughness(expected)
        model = replace(anchor, x=seen.x, row=seen.row, jacobian=slopes @ frame.inverse.T)

        # A change of slope shows curvature only if roughness could not have caused it.
        clear = np.linalg.norm(slopes - expected, axis=1) > OUTLIER * roughness / spacing
        kinked = clear & jumped(old, step, seen.row, slopes) & take_cuts(meaning)
        kinked[branches(kinks, old, meaning).nearer(slopes - expected)] = True
        kinks = with_cuts(kinks, anchor, np.setdiff1d(np.flatnonzero(kinked), kinks.owners))
        kinks = with_cuts(kinks, model, np.unique(kinks.owners))
        if np.linalg.norm(step) > OUTLIER * spacing:
            change = np.where((clear & ~kinked)[:, None], slopes, expected) - old.slopes
            model = model.with_secant(seen.x - anchor.x, change @ frame.inverse.T)
        return OutputModel(x=seen.x, latest=model, kinks=kinks, roughness=roughness)

    def with_row(self, x: Array, row: Array, frame: Frame, *, correction: bool) -> "OutputModel":
        """At x, where one call gave this row. What the model got wrong is put down to curvature
        if its slopes were just measured, and otherwise to them, by Broyden's update.
        """
        old, step = Quadratics.of(self.latest, frame), (x - self.x) @ frame.inverse
        (expected, slopes), model = old.at(step), self.latest
        misfit = np.outer(row - expected, step / (step @ step))
        misfit[self.kinks.owners] = 0.0
        if not (self.age or correction):
            misfit *= 2
            model = model.with_secant(x - self.x, (slopes + misfit - old.slopes) @ frame.inverse.T)
        model = replace(model, x=x, row=row, jacobian=(slopes + misfit) @ frame.inverse.T)
        age = self.age + (not correction)
        return replace(self, x=x, latest=model, anchor=self.anchor or self.latest, age=age)

    def with_secants(self, count: int) -> "OutputModel":
        """With only the latest so many."""
        model, first = self.latest, len(self.latest.moves) - count
        model = replace(model, moves=model.moves[first:], changes=model.changes[first:])
        return replace(self, latest=model, anchor=None)

    def back_at(self, before: "OutputModel") -> "OutputModel":
        """At the point before a step that failed, with what that step has shown."""
        anchor = (self.anchor or self.latest).at_point_of(before.anchor or before.latest)
        model = before.latest if before.age else self.latest.at_point_of(before.latest)
        return replace(self, x=before.x, latest=model, anchor=anchor, age=before.age)
