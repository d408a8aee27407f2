"""A gradient step in the fitted metric, within a trust region and the domain."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import daqp
import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import corner
from zosmooth.models.noise.batch import Batch, drawn_in
from zosmooth.models.noise.constants import FLATTEST, INSIDE
from zosmooth.models.noise.curvature import Curvature
from zosmooth.schemes.base import Task
from zosmooth.steps.trust_region import SETTLED

T = TypeVar("T")

Faces = tuple[Array, Array]


class Step(NamedTuple):
    centre: Array
    decrement: float
    """Newton's: what the model expects a whole step to gain."""
    pull: Array
    """The part of the gradient that the boundary holds back."""


def newton_step(
    batch: Batch,
    slopes: Array,
    curvature: Curvature,
    pull: Array,
    longest: float,
    rate: float,
    task: Task,
) -> Step:
    """A share `rate` of Newton's step, damped as by Levenberg and Marquardt if it is too long.

    The pull of the last step counts in full. Otherwise the noise would keep x off a boundary
    that it should lie on.
    """
    axes, levels = curvature.basis.T @ batch.shape.axes, curvature.floored()
    heights = (batch.offsets @ np.linalg.inv(axes)) ** 2 @ curvature.levels / 2
    slopes = slopes - (heights[0::2] - heights[1::2]) / 2  # a pair that was cut is off centre
    gradient = axes @ (batch.gradient(slopes, pull) - pull)
    decrement, damping = float(gradient**2 @ (1 / levels)) / 2, FLATTEST * levels.mean() / 2
    while np.linalg.norm(gradient / levels) > longest:
        levels, damping = curvature.floored() + damping, 2 * damping

    # Along this frame the metric is Euclidean.
    roots = np.sqrt(levels / levels.mean())
    frame = task.domain.tangent(axes / roots[:, None])
    wanted = -(rate * gradient + axes @ pull) / levels * roots

    def move(faces: Faces) -> tuple[Array, Array]:
        allowed = _nearest(wanted, faces[0] @ frame.T, faces[1])
        return allowed @ frame * longest / np.fmax(
            np.linalg.norm(allowed / roots), longest
        ), allowed

    centre, allowed = within_domain(move, batch.centre, task)
    return Step(centre, decrement, np.linalg.solve(axes, (allowed - wanted) / roots * levels))


def plain_step(
    batch: Batch, slopes: Array, rise: float, longest: float, rate: float, task: Task
) -> Step:
    """The same with no Hessian, whose place the mean rise takes."""
    gradient = batch.plain_gradient(slopes)
    length = float(np.linalg.norm(gradient))
    level = max(2 * rise, length / longest, np.finfo(float).tiny)
    wanted = batch.centre - rate / level * task.domain.tangent(batch.shape.carry(gradient))
    return Step(drawn_in(batch.centre, task.domain, wanted), length**2 / level / 2, 0 * gradient)


def within_domain(
    move: Callable[[Faces], tuple[Array, T]], centre: Array, task: Task
) -> tuple[Array, T]:
    """The end of the move that keeps to the faces, and whatever else was found with that move.

    A curved domain gives its faces one at a time, as tangent planes.
    """
    normals, room = task.domain.faces(centre)
    room = INSIDE * room
    for _ in range(corner(task.freedom)):
        offset, found = move((normals, room))
        wanted = centre + offset
        point = drawn_in(centre, task.domain, wanted)
        normal, rounding = wanted - point, np.linalg.norm(np.spacing(centre)) / SETTLED
        if np.linalg.norm(normal) <= SETTLED * np.linalg.norm(point - centre) + rounding:
            break
        normals, room = np.vstack([normals, normal]), np.append(room, normal @ (point - centre))
    return point, found


def _nearest(point: Array, normals: Array, room: Array) -> Array:
    """The nearest v with `normals @ v <= room`, which 0 satisfies."""
    if (normals @ point <= room).all():
        return point
    lengths, unit = np.linalg.norm(normals, axis=1), np.linalg.norm(point)
    near = (room < unit * lengths) & (lengths > 0)
    normals, room = normals[near] / lengths[near, None], room[near].clip(0) / lengths[near] / unit
    v, _, flag, _ = daqp.solve(np.eye(len(point)), -point / unit, normals, room)
    return unit * v if flag > 0 else 0 * point
