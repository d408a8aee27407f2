"""The surrogate's means as a model of the row, in the form that a trust-region step takes."""

import numpy as np

from zosmooth._types import Array
from zosmooth.models.gaussian.surrogate import Surrogate
from zosmooth.models.outputs.frame import Frame


class Means:
    """In the steps of a frame, from the point x."""

    curved = True

    def __init__(self, surrogate: Surrogate, x: Array, frame: Frame) -> None:
        self._surrogate, self.x, self.frame = surrogate, x, frame
        self._origin = surrogate.features.of(x[None])[0]
        self._axes = frame.axes @ surrogate.features.tangents(x)
        self.row, self.slopes = self.at(np.zeros(len(frame.axes)))

    def at(self, step: Array) -> tuple[Array, Array]:
        """The row, and its slopes along the frame."""
        features, processes = self._origin + step @ self._axes, self._surrogate.processes
        changes, slopes = zip(*(each.slopes(features) for each in processes), strict=True)
        row = self._surrogate.centre + np.concatenate(changes)
        return row, np.concatenate(slopes) @ self._axes.T

    def hessian(self, step: Array, multipliers: Array) -> Array:
        """Of the Lagrangian."""
        features, terms = self._origin + step @ self._axes, self._surrogate.meaning.terms
        parts = zip(
            self._surrogate.processes,
            [multipliers[:terms], *multipliers[terms:, None]],
            strict=True,
        )
        return self._axes @ sum(each.hessian(features, own) for each, own in parts) @ self._axes.T

    def deviations(self, x: Array) -> Array:
        """How unsure each limited number is at this point."""
        features = self._surrogate.features.of(x[None])
        limits = self._surrogate.processes[1:]
        return np.array([each.deviation * each.at(features)[1][0] for each in limits])
