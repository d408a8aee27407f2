"""From one round's values to signals that outliers, failures and the domain cannot mislead."""

import math
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.defaults.noisy.pairs import PairValues, median, rms

BEND, NOISE_MARGIN = 0.25, 2.2
"""The rise wanted at first: this share of the slope, plus this many times the noise."""

CLIP = 2.5
"""Values are clipped at this many times their running size."""


class Levels(NamedTuple):
    """Running means. The first four are sizes in f's own units, and 0 until they are first seen."""

    slope: float = 0.0
    rise: float = 0.0
    spread: float = 0.0  # of the rises about their mean
    noise: float = 0.0
    trend: float = 0.0  # the mean descent
    flaky: float = 0.0  # the share of inner pairs with just one failure, which no region explains
    steepness: float = 0.0  # the length of f's first gradient, unless f has since flattened

    @property
    def size(self) -> float:
        """How much f varies over the ellipsoid."""
        return self.slope + max(self.rise, 0.0)

    @property
    def clear(self) -> bool:
        """Whether that is well above the noise."""
        return self.size > 4 * self.noise

    def zoomed(self, factor: float) -> "Levels":
        """What to expect once the radius is multiplied by `factor`."""
        root = math.sqrt(factor)  # these two are part noise, which stays as it is
        return self._replace(
            slope=root * self.slope, spread=root * self.spread, rise=factor * self.rise
        )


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


def digest(reading: PairValues, old: Levels, age: float, shape: Ellipsoid) -> Signals:
    f, distance, failure = reading
    old = old if old.slope else Levels(flaky=old.flaky)  # with no slope, the unit was a stand-in
    weight = 0.5 * math.pow(age, -0.4)

    def mean(level: float, value: float) -> float:
        return level + weight * (value - level)

    def size(level: float, values: Array) -> float:
        if np.isnan(values).all():
            return level
        return math.sqrt(mean(level**2, rms(values) ** 2)) if level else rms(values)

    # Noise that no sample shares is symmetric in a difference, so clipping it is harmless. A large
    # slope that a sample does share may be a rare event that matters, so that limit is let out.
    usual = max(old.slope or rms(f.slopes), median(np.abs(f.slopes)))
    clip = CLIP * math.pow(age, max(0.0, 1 - old.noise / (usual or 1.0)) / 2)
    slopes = f.slopes.clip(-clip * usual, clip * usual)
    slope = size(old.slope, slopes)
    unit = slope or rms(f.rises) or 1.0
    noise = min(unit, size(old.noise, np.minimum(np.abs(f.noise), CLIP * usual)))
    target = BEND * unit * age**-0.25 + NOISE_MARGIN * noise * age**-0.1
    limit = clip * max(unit, old.spread) if old.spread else math.inf
    rises = f.rises.clip(old.rise - limit, old.rise + limit)

    # Leaving the domain and failing are penalties added to f, each about as large as its signals.
    flaky = old.flaky + weight / 2 * (2 * float(np.abs(failure.noise).mean()) - old.flaky)
    chance = min(2.5 * flaky, 1.0)  # the more failures strike at random, the less they mean
    # Were the outside much flatter than f, a minimum near the edge would be smoothed out of sight.
    seen = slope * math.sqrt(len(shape.axes)) / shape.radius
    steepness = min(old.steepness or seen, 2 * seen)
    far, fail = max(steepness, max(old.rise, target) / shape.radius) / 2, 2 * unit * (1 - chance)
    slopes = _known(slopes, 0.0) + far * distance.slopes + fail * failure.slopes
    rises = _known(rises, old.rise) + far * distance.rises + fail * failure.rises
    ahead = -chance * old.trend * unit if math.isnan(f.ahead) else f.ahead
    ahead += far * distance.ahead + fail * max(failure.ahead, 0.0)
    descent = min(max(-ahead / unit, -1.5), 1.5)

    rise = float(rises.mean())
    bends = rises - (rise if len(rises) > 3 else old.rise)
    rise = mean(old.rise, rise) if old.spread else max(rise, 0.0)
    levels = Levels(
        slope, rise, size(old.spread, bends), noise, mean(old.trend, descent), flaky, steepness
    )
    return Signals(levels, unit, target, slopes, bends, descent)


def _known(values: Array, default: float) -> Array:
    return np.where(np.isnan(values), default, values)
