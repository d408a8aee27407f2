"""A model of f from cutting planes, in coordinates that adapt to its shape."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dgemm

from zosmooth._types import Array
from zosmooth.defaults.bundle.weights import least_combination
from zosmooth.domains import Domain
from zosmooth.state import State

MOST_PLANES = 600
LEAST_DILATION, MOST_DILATION = 1.4, 3.0


@dataclass(frozen=True, kw_only=True)
class Bundle(State):
    """The model `f(x + s @ frame) = value + max(slopes @ s - depths)`, oldest plane first.

    Each plane is a gradient taken near x; for a convex f it lies below f, at a positive depth.
    The rows of `frame` are the axes of s, and are about one step long. `gain` turns a slope into
    a step. `weights` are the planes' shares in the last proposal, and `pushes` those of the upper
    and then the lower bounds.
    """

    value: float
    frame: Array
    slopes: Array
    depths: Array
    weights: Array
    gain: float
    pushes: Array | None = None

    def solved(self, domain: Domain) -> tuple["Bundle", Array, float]:
        """The s that minimises the model plus `|s|^2 / (2 gain)`, and the fall that it expects.

        Any bounds of the domain hold for s; they join the problem as they are found to be broken.
        The bundle comes back with its new weights. Depths count half, because most functions curve
        up from their planes.
        """
        planes, bounds = len(self.depths), domain.bounds()
        if not planes:
            return self, np.zeros(len(self.frame)), 0.0
        depths = np.abs(self.depths) / 2
        if bounds is None:
            step, fall, weights = self._solution(self.slopes, depths, self.weights)
            return replace(self, weights=weights), step, fall

        slack = np.maximum(np.concatenate([bounds[1] - self.x, self.x - bounds[0]]), 0.0)
        normals = np.concatenate([self.frame.T, -self.frame.T])
        pushes = np.zeros(len(slack)) if self.pushes is None else self.pushes.copy()
        held, weights = pushes > 0, self.weights
        while True:
            step, fall, found = self._solution(
                np.concatenate([self.slopes, normals[held]]),
                np.concatenate([depths, slack[held]]),
                np.concatenate([weights, pushes[held]]),
            )
            weights, pushes[held] = found[:planes], found[planes:]
            if not (broken := (normals @ step > slack) & ~held).any():
                return replace(self, weights=weights, pushes=pushes), step, fall
            held |= broken

    def _solution(self, rows: Array, costs: Array, guess: Array) -> tuple[Array, float, Array]:
        weights = least_combination(rows, costs / self.gain, guess, len(self.depths))
        slope = weights @ rows
        return -self.gain * slope, float(self.gain * (slope @ slope) + weights @ costs), weights

    def taught(self, slopes: Array, depths: Array, gain: float, unit: float) -> "Bundle":
        """Add planes, stretch the axes by `unit`, and dilate space across each change of slope.

        Shor's dilation shortens steps across a kink or a narrow valley. Its strength is what
        would make the gain match the curvature between the two planes, within fixed limits.
        Planes that arrive together say much the same, so they share that strength.
        """
        room = min(2 * len(self.frame), MOST_PLANES) + len(depths)
        rows = np.concatenate([self.slopes[-room:], slopes])
        rows *= unit
        frame, gain = np.multiply(self.frame, unit, order="C"), gain / unit**2
        depths = np.concatenate([self.depths[-room:], depths])
        for i in range(max(len(rows) - len(slopes), 1), len(rows)):
            change = rows[i] - rows[i - 1]
            square, bend = float(change @ change), float(abs(depths[i]) + abs(depths[i - 1]))
            if square > 1e-6 * (rows[i] @ rows[i]):
                wanted = math.sqrt(gain * square / bend) if bend else math.inf
                alpha = min(max(wanted, LEAST_DILATION), MOST_DILATION)
                _dilate(change, alpha ** (len(slopes) ** -0.75), frame, rows)
        weights = np.concatenate([self.weights[-room:], np.zeros(len(slopes))])
        return replace(self, frame=frame, slopes=rows, depths=depths, weights=weights, gain=gain)

    def moved(self, x: Array, value: float, step: Array, tolerance: float) -> "Bundle":
        """The same planes, seen from x, which is `step` away.

        A plane more than `tolerance` above f shows that f is not convex, and is forgotten.
        """
        depths = self.depths + (value - self.value - self.slopes @ step)
        keep = slice(None) if depths.min(initial=0) >= -tolerance else depths >= -tolerance
        slopes, depths, weights = self.slopes[keep], depths[keep], self.weights[keep]
        return replace(self, x=x, value=value, slopes=slopes, depths=depths, weights=weights)

    def confined(self, limit: float) -> "Bundle":
        """Shorten axes longer than `limit`: those along which f never changes grow for ever."""
        if np.vdot(self.frame, self.frame) <= len(self.frame) * limit**2:
            return self
        axes, lengths, _ = np.linalg.svd(self.frame, full_matrices=False)
        shrink = (axes * (limit / np.maximum(4 * lengths, limit))) @ axes.T
        return replace(self, frame=shrink @ self.frame, slopes=self.slopes @ shrink)


def _dilate(direction: Array, alpha: float, frame: Array, slopes: Array) -> None:
    """Shrink the coordinates alpha times along `direction`, in a frame and its slopes, in place."""
    u = direction[None] / math.sqrt(direction @ direction)
    dgemm(1 / alpha - 1, (u @ frame).T, u, 1.0, frame.T, overwrite_c=True)
    dgemm(1 / alpha - 1, u.T, u @ slopes.T, 1.0, slopes.T, overwrite_c=True)
