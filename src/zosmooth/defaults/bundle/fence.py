"""Keeping trial points within bounds, so that the bundle's planes are those of f itself."""

from contextlib import suppress

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Task


def fenced(
    x: Array, steps: Array, frame: Array, task: Task, *, centres: int = 0, radius: float = 0.0
) -> tuple[Array, Array]:
    """The points `x + steps @ frame`, moved within any bounds, and the steps that now reach them.

    The first `centres` go far enough in for probes of `radius` times the frame.
    """
    points, domain = x + steps @ frame, task.domain
    if domain.bounds() is None:
        return points, steps
    margin = min(radius * float(np.abs(frame).max()), domain.inradius(task.dim) / 2)
    inset = domain.inset(margin, task.dim)
    inside = np.concatenate([inset.project(points[:centres]), domain.project(points[centres:])])
    # On the simplex the last variable follows from the others, so it is left out.
    moves, axes = (inside - points)[:, : len(frame)], frame[:, : len(frame)]
    if moves.any():
        with suppress(np.linalg.LinAlgError):  # a frame that has collapsed is soon replaced
            steps = steps + np.linalg.solve(axes.T, moves.T).T
    return inside, steps
