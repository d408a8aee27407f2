"""New designs that are made of those on the front, with no model."""

from dataclasses import replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.front import Archive
from zosmooth.schemes.base import Task
from zosmooth.steps.neighbours import legal
from zosmooth.strategies.restarts.region import Region

STEP = 0.5
"""The share of the difference between two designs by which a third moves, as is usual in
differential evolution."""

FINEST = 1e-3
"""A mutation goes from this share of the way to a random point to all of it, evenly in ratio."""

WEIGHTS = 100
"""The convex hull is sampled by the best design for each of so many weighted sums."""


def between(front: Archive, count: int, task: Task) -> Array:
    """Designs on the way from one neighbour to another, mostly across the widest gaps.

    Half are between neighbours on the front's convex hull, which are the designs that stand out.
    Where the objectives are convex, the way between two such beats all that lies behind it.
    """
    weights = task.rng.dirichlet(np.ones(len(front.signs)), WEIGHTS)
    hull = np.unique((front.costs / front.spans @ weights.T).argmin(axis=0))
    far = task.rng.binomial(count, 1 / 2) * (len(hull) > 1)
    own = replace(front, x=front.x[hull], rows=front.rows[hull])
    return np.vstack(
        [_between(each, n, task) for each, n in ((own, far), (front, count - far)) if n]
    )


def _between(front: Archive, count: int, task: Task) -> Array:
    pairs, widths = front.gaps()
    chances = (widths / widths.max()) ** len(front.signs) if widths.any() else np.ones(len(pairs))
    ends = front.x[task.rng.choice(pairs, count, p=chances / chances.sum())]
    shares = task.rng.uniform(0.1, 0.9, (count, 1))
    return legal(ends[:, 0] + shares * (ends[:, 1] - ends[:, 0]), task)


def varied(designs: Array, origin: Array, count: int, task: Task) -> Array:
    """Half take on a part of the difference of two others, and half change about one variable."""
    rng, region = task.rng, Region.of(origin, designs[0], task)
    own, first, second = region.coordinates(designs[rng.integers(len(designs), size=(3, count))])
    mutated = (np.arange(count) % 2 == 0)[:, None] | (first == second).all(axis=1, keepdims=True)
    changed = rng.random(own.shape) < np.where(mutated, 1 / task.freedom, rng.random((count, 1)))
    changed[np.arange(count), rng.integers(task.freedom, size=count)] = True
    shares = FINEST ** rng.uniform(-1, 1, (count, 1)).clip(0)
    steps = np.where(mutated, shares * (region.draw(count) - own), STEP * (first - second))
    return legal(origin + task.domain.tangent(own + changed * steps), task)
