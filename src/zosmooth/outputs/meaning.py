"""What a row of numbers says about its point, and which of two rows is better."""

from dataclasses import dataclass, field, replace

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.outputs.losses import VALUE, Loss
from zosmooth.state import HUGE_VALUE

INFEASIBLE = 10 * HUGE_VALUE
"""The least score of a row that breaks a limit, above that of any which keeps them all."""


@dataclass(frozen=True, eq=False)
class Meaning:
    """A row holds `terms` terms, a number for each pair of limits, and last any `composite` term.

    A row of NaN is a failed call. `units` has a typical change in each limited number, and
    `tolerances` the violation of it that counts as none. A scheme measures both as it goes.
    """

    loss: Loss = VALUE
    terms: int = 1
    low: Array = field(default_factory=lambda: np.empty(0))
    high: Array = field(default_factory=lambda: np.empty(0))
    composite: bool = False
    units: Array | float = 1.0
    tolerances: Array | float = 0.0
    signs: Array = field(default_factory=lambda: np.empty(0))
    """If the terms are several objectives, the factors that make lower better."""

    @property
    def width(self) -> int:
        return self.terms + len(self.low) + self.composite

    @property
    def limited(self) -> slice:
        """The places in a row of the numbers that have limits."""
        return slice(self.terms, self.terms + len(self.low))

    @property
    def fractional(self) -> BoolArray:
        """Which numbers have a limit between 0 and 1, as a chance has."""
        return (np.abs(self.low - 1 / 2) < 1 / 2) | (np.abs(self.high - 1 / 2) < 1 / 2)

    @property
    def floor(self) -> float:
        """No row has a lower value."""
        return self.loss.floor

    def calibrated(self, calibration: tuple[Array, Array] | None) -> "Meaning":
        if calibration is None:
            return self
        return replace(self, units=calibration[0], tolerances=calibration[1])

    def narrowed(self, margins: Array) -> tuple[Array, Array]:
        """The limits, each moved inwards by its margin, but not past the middle."""
        margins = np.minimum(margins, (self.high - self.low) / 2)
        return self.low + margins, self.high - margins

    def values(self, rows: Array) -> Array:
        """The number to be minimised, of a row or of each row."""
        if self.loss is VALUE:
            values = rows[..., 0]
        else:
            values = self.loss(rows[..., : self.terms].clip(-(HUGE_VALUE**1.5), HUGE_VALUE**1.5))
        return values + rows[..., -1] if self.composite else values

    def violations(self, rows: Array) -> Array:
        """How far each limited number lies beyond its limits."""
        outputs = rows[..., self.limited].clip(-HUGE_VALUE, HUGE_VALUE)
        return np.maximum(np.maximum(self.low - outputs, outputs - self.high), 0.0)

    def merits(self, weights: Array, rows: Array) -> Array:
        """The values plus the weighted violations: an exact penalty function."""
        return np.minimum(self.values(rows) + self.violations(rows) @ weights, HUGE_VALUE)

    def broken(self, rows: Array) -> Array:
        """The violations that are beyond their tolerances, and 0 for the others."""
        violations = self.violations(rows)
        return np.where(violations > self.tolerances, violations, 0.0)

    def scores(self, rows: Array) -> Array:
        """Lower is better: feasible rows by their values, and after them the rest by violation."""
        values = self.values(rows)
        if not len(self.low):
            return values
        excess = np.minimum((self.broken(rows) / self.units).sum(axis=-1), HUGE_VALUE)
        return np.where(excess > 0, INFEASIBLE * (1 + excess), np.minimum(values, HUGE_VALUE))
