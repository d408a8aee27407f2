"""The first radius: the smallest at which f is seen to bend."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.noisy.ellipsoid import Ellipsoid
from zosmooth.schemes.noisy.pairs import Pairs, Parts, rms, size_for
from zosmooth.schemes.noisy.signals import BEND

MARGIN = 6.0
"""A rise counts as seen once it is this many times the noise."""

JUMPS = (4, 4, 4, 16, 16, 16, 64, 64)
"""The factors by which the radius grows while f looks straight: 1e9 in all."""


class Found(NamedTuple):
    radius: float
    reach: float
    """How long an axis may become unless the steps call for more; 0 if f seems constant."""
    calls: int


def first_radius(x: Array, task: Task) -> Rounds[Found]:
    """Probe the same few directions and samples further out until f bends, then further in."""
    scale = max(1.0, float(np.linalg.norm(x)))
    limit = task.domain.diameter(task.dim) / 2
    size, key = size_for(4, 2, task), int(task.rng.integers(2**63))
    heading = np.zeros(task.freedom)
    noises = [task.noise / 2**0.5] if task.feedback == "noisy" else []
    calls = 0

    def probe(radius: float) -> Rounds[Parts]:
        nonlocal calls
        calls += 2 * size
        ball = Ellipsoid.ball(radius, task.freedom)
        pairs = Pairs(x, ball, heading, size=size, share=2, key=key)
        return (yield from pairs.read(task)).value

    def affordable() -> bool:
        return calls + 2 * size <= task.calls_left // 2

    radius, straight = min(scale, limit) / 4, 0.0
    parts = yield from probe(radius)
    for doubt, jump in enumerate((*JUMPS, 0), start=1):
        noise = MARGIN * rms(np.append(noises, parts.noise))
        # Far out a convex f bends beyond doubt, while a bounded one does so only by chance.
        if _bends(parts, doubt * noise) or radius >= limit:
            break
        if not (jump and affordable()):
            if rms(parts.slopes) > doubt * noise:
                break
            fallback = min(scale / 2, limit)
            return Found(fallback, fallback if noise or jump else 0.0, calls)
        noises += [rms(parts.noise)]
        radius, straight = min(jump * radius, limit), radius
        parts = yield from probe(radius)

    while radius > max(4 * straight, 1e-12 * scale) and affordable():
        closer = yield from probe(radius / 4)
        noise = MARGIN * rms(closer.noise)
        if not _bends(closer, noise) or _cone(parts, closer, noise):
            break
        radius, parts = radius / 4, closer
    return Found(radius, min(limit, max(100 * radius, 10 * scale)), calls)


def _bends(parts: Parts, noise: float) -> bool:
    """Whether f bends, or is undefined on most pairs."""
    if np.isnan(parts.slopes).mean() > 0.5:
        return True
    known = parts.rises[~np.isnan(parts.rises)]
    return abs(known.sum()) > len(known) * (BEND * rms(parts.slopes) + noise)


def _cone(far: Parts, near: Parts, noise: float) -> bool:
    """Whether f looks the same at a quarter of the radius, as it does at any scale on a kink."""
    return not np.isnan(near.slopes).all() and all(
        rms(a / 4 - b) <= rms(b) / 4 + noise / 3
        for a, b in ((far.slopes, near.slopes), (far.rises, near.rises))
    )
