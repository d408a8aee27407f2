"""From one round's values to signals that outliers, failures and the domain cannot mislead."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.noisy.pairs import Reading, median, rms

BEND = 0.25
"""A young run wants f's rise to be this share of its slope..."""

NOISE_MARGIN = 2.2
"""...plus this many times the noise in a difference."""

CLIP = 2.5
"""Values are clipped at this many times their running size."""


class Levels(NamedTuple):
    """Running sizes of the parts of f, in f's own units; 0 until they are first seen."""

    slope: float = 0.0
    rise: float = 0.0
    spread: float = 0.0  # of the rises about their mean
    noise: float = 0.0

    def zoomed(self, factor: float) -> "Levels":
        """What to expect once the radius is multiplied by `factor`."""
        slope, rise, spread, noise = self
        return Levels(slope * factor**0.5, rise * factor, spread * factor**0.5, noise)


class Signals(NamedTuple):
    levels: Levels
    """Brought up to date."""
    unit: float
    """The usual size of a slope; never 0."""
    target: float
    """The rise that the radius should give."""
    slopes: Array
    bends: Array
    """How far the rise along each direction exceeds the mean."""
    descent: float
    """How steeply f still falls along the last step, in units."""


def forgetting(age: float) -> float:
    """The weight of the latest round in every running mean."""
    return 0.5 * math.pow(age, -0.4)


def digest(reading: Reading, old: Levels, age: float, radius: float) -> Signals:
    f, distance, failure = reading
    weight = forgetting(age)

    def follow(level: float, values: Array) -> float:
        if np.isnan(values).all():
            return level
        return (
            math.sqrt((1 - weight) * level**2 + weight * rms(values) ** 2) if level else rms(values)
        )

    # Noise that no sample shares is symmetric in a difference, so clipping it is harmless. A large
    # slope that a sample does share may be a rare event that matters, so that limit is let out.
    usual = max(old.slope or rms(f.slopes), median(np.abs(f.slopes)))
    clip = CLIP * math.pow(age, max(0.0, 1 - old.noise / (usual or 1.0)) / 2)
    slopes = f.slopes.clip(-clip * usual, clip * usual)
    slope = follow(old.slope, slopes)
    unit = slope or old.spread or rms(f.rises) or 1.0
    noise = min(unit, follow(old.noise, np.minimum(np.abs(f.noise), CLIP * usual)))
    target = BEND * unit * age**-0.25 + NOISE_MARGIN * noise * age**-0.1
    limit = clip * max(unit, old.spread) if old.spread else math.inf
    rises = np.nan_to_num(f.rises.clip(old.rise - limit, old.rise + limit), nan=old.rise)

    # Leaving the domain and failing are penalties added to f, each about as large as its signals.
    # Failures that strike at random hit inner and outer pairs alike, and so cancel on average.
    far, fail = max(old.rise, target) / (2 * radius), 2 * unit
    slopes = np.nan_to_num(slopes) + far * distance.slopes + fail * failure.slopes
    rises += far * distance.rises + fail * failure.rises
    ahead = np.nan_to_num(f.ahead) + far * distance.ahead + fail * failure.ahead

    mean = float(rises.mean())
    rise = old.rise + weight * (mean - old.rise) if old.spread else max(mean, 0.0)
    bends = rises - (mean if len(rises) > 3 else old.rise)
    levels = Levels(slope, rise, follow(old.spread, bends), noise)
    return Signals(levels, unit, target, slopes, bends, min(max(-ahead / unit, -1.5), 1.5))
