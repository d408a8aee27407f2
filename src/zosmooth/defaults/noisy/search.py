"""The first radius: the smallest at which f is seen to bend."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.defaults.noisy.pairs import Pairs, Parts, rms, size_for
from zosmooth.schemes.base import Rounds, Task

BEND = 0.05
"""f bends once its rise is this share of its slope. Erring low is cheap: a radius grows fast."""

MARGIN = 6.0
"""A value stands out if it is this many times the noise."""

JUMPS = (4, 4, 4, 16, 16, 16, 64, 64)
"""The factors by which the radius grows while f looks straight: 1e9 in all."""


class Found(NamedTuple):
    radius: float
    reach: float
    """How long an axis may grow unless the steps call for more; 0 if f seems constant."""
    variation: float = 0.0
    """How much f varies at that radius."""


def first_radius(x: Array, task: Task) -> Rounds[Found]:
    """Probe the same few directions and samples further out until f bends, then further in."""
    scale, limit = max(1.0, float(np.linalg.norm(x))), task.domain.diameter(task.dim) / 2
    size, key = size_for(3, 1, task), int(task.rng.integers(2**63))
    calls = 0

    def probe(radius: float) -> Rounds[Parts]:
        nonlocal calls
        ball = Ellipsoid.ball(radius, task.freedom)
        pairs = Pairs(x, ball, np.zeros(task.freedom), size=size, share=1, key=key)
        calls += pairs.calls
        return (yield from pairs.read(task)).value

    def affordable() -> bool:
        return calls + 2 * size <= task.calls_left // 3

    radius = guess = min(scale, limit) / 4
    straight, noises = 0.0, np.array([task.noise / 2**0.5] if task.feedback == "noisy" else [])
    for jumps, jump in enumerate((*JUMPS, None)):
        parts = yield from probe(radius)
        noises = np.append(noises, parts.noise)
        # Far out a convex f bends beyond doubt and a bounded one only by chance, so ask for more.
        noise = (jumps + 2) * MARGIN * rms(noises)
        if not _bends(parts, noise):
            straight = radius
        elif noise or jumps > 1 or _undefined(parts):  # a few discrete values may agree by luck
            break
        if radius >= limit:
            break
        if jump is None or not affordable():
            if rms(parts.slopes) > noise:
                break
            return Found(2 * guess, 2 * guess if noise or jump else 0.0)
        radius = min(jump * radius, limit)

    while radius > max(4 * straight, 1e-12 * scale) and affordable():
        closer = yield from probe(radius / 4)
        noise = MARGIN * rms(closer.noise)
        if not _bends(closer, noise) or _cone(parts, closer, noise):
            break
        radius, parts = radius / 4, closer
    else:
        if not straight and _undefined(parts):  # x is on the very edge of where f is defined
            radius = guess
    reach = min(limit, max(100 * radius, 10 * scale))
    return Found(radius, reach, rms(parts.slopes) + rms(parts.rises))


def _undefined(parts: Parts) -> bool:
    return bool(np.isnan(parts.slopes).all())


def _bends(parts: Parts, noise: float) -> bool:
    known = parts.rises[~np.isnan(parts.rises)]
    return _undefined(parts) or abs(known.sum()) > len(known) * (BEND * rms(parts.slopes) + noise)


def _cone(far: Parts, near: Parts, noise: float) -> bool:
    """Whether f looks the same at a quarter of the radius, as it does at any scale on a kink."""
    return not _undefined(far) and all(
        rms(a / 4 - b) <= rms(b) / 4 + noise / 3
        for a, b in ((far.slopes, near.slopes), (far.rises, near.rises))
    )
