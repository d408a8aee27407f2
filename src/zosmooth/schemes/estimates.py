"""What several calls of a random f say about its mean, and about the difference of two means."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.state import HUGE_VALUE

SURE = 2.5
"""A difference is believed at so many standard errors, which chance gives once in a hundred."""

SUPPORTED = 2.0
"""A limit is shown to hold at so many standard errors. Chance gives that once in forty looks."""


class Estimate(NamedTuple):
    """The mean row at x with its `errors`, and the value of that row. Errors are standard."""

    x: Array
    row: Array
    errors: Array
    value: float
    stderr: float
    calls: int = 1
    extremes: Array | float = 0.0
    """How far a call may lie from the mean, for each limited number; 0 if there is no noise."""
    gain: float = math.nan
    """Over x0, if that has been measured."""
    gain_stderr: float = math.nan

    @staticmethod
    def of(x: Array, rows: Array, meaning: Meaning) -> "Estimate":
        """From the rows of independent calls at x. Those that failed are left out."""
        rows = rows[~np.isnan(rows[:, 0])]
        row, errors = mean_and_error(rows)
        stderr = mean_and_error(pseudovalues(meaning.values, rows))[1]
        extremes = np.abs(rows - row)[:, meaning.limited].max(axis=0, initial=0.0)
        value, calls = float(meaning.values(row)), max(len(rows), 1)
        return Estimate(x, row, errors, value, float(stderr), calls, extremes)

    def knowing(self, scatter: Array) -> "Estimate":
        """If an output has been level here, the `scatter` that it showed elsewhere may yet come."""
        return self._replace(extremes=np.where(self.extremes, self.extremes, scatter))

    def doubts(self, meaning: Meaning, calls: float | None = None) -> Array:
        """How far each limited mean may be off, now or after so many calls.

        For a yes or no this is Wilson's interval, which allows for events that have not yet come.
        """
        calls = calls or self.calls
        errors = np.nan_to_num(self.errors[meaning.limited]) * math.sqrt(self.calls / calls)
        events = SUPPORTED**2 * self.extremes / (2 * calls)
        return np.hypot(SUPPORTED * errors, events) + events

    def risks(self, meaning: Meaning, doubts: Array | None = None) -> Array:
        """How far beyond its limits each mean may be. An equation holds unless it is disproved."""
        doubts = self.doubts(meaning) if doubts is None else doubts
        outputs = self.row[meaning.limited]
        risks = np.maximum(meaning.low - outputs, outputs - meaning.high) + doubts
        risks = np.where((risks > meaning.tolerances) & (meaning.low < meaning.high), risks, 0.0)
        return np.maximum(risks, self.judge(meaning).broken(self.row))

    def supported(self, meaning: Meaning) -> bool:
        """Whether the calls show that every limit holds."""
        return not (math.isnan(self.value) or self.risks(meaning).any())

    def judge(self, meaning: Meaning) -> Meaning:
        """The meaning under which a limit holds unless it is broken beyond the noise."""
        doubt = SURE * np.nan_to_num(self.errors[meaning.limited])
        return meaning.calibrated((meaning.units + 0 * doubt, meaning.tolerances + doubt))

    def feasible(self, meaning: Meaning) -> bool:
        """Whether they show no limit to be broken."""
        return not (math.isnan(self.value) or self.judge(meaning).broken(self.row).any())


def mean_and_error(samples: Array) -> tuple[Array, Array]:
    """Along the first axis; NaN where the samples are too few."""
    unknown = np.full(samples.shape[1:], np.nan)
    if len(samples) < 2:
        return samples[0] if len(samples) else unknown, unknown
    spread = samples - samples[0]  # equal values then have exactly their own mean
    return samples[0] + spread.mean(axis=0), spread.std(axis=0, ddof=1) / math.sqrt(len(samples))


def pseudovalues(function: Callable[[Array], Array], rows: Array) -> Array:
    """Tukey's jackknife: a number for each row, such that they scatter as if the function of the
    mean row were their mean. For a linear function they are just its values."""
    if len(rows) < 2:
        return function(rows).clip(-HUGE_VALUE, HUGE_VALUE)
    mean, others = mean_and_error(rows)[0], len(rows) - 1
    whole, without = function(mean), function(mean - (rows - mean) / others)
    return (whole + others * (whole - without)).clip(-HUGE_VALUE, HUGE_VALUE)


def gains(function: Callable[[Array], Array], old: Array, new: Array) -> Array:
    """How much lower the new point is than the old, by each pair of rows in which none failed."""
    good = ~np.isnan(old[:, 0] + new[:, 0])
    return pseudovalues(function, old[good]) - pseudovalues(function, new[good])
