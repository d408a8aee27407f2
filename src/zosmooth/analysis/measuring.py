"""The errors of a fit, from two rounds of differences at its answer.

The first goes along the variables, and shows which combinations of them the data fix well. The
second goes along those, each as far as makes its change in f stand out from the roughness.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtrc

from zosmooth._text import printable
from zosmooth._types import Array, BoolArray
from zosmooth.analysis import local, scatter
from zosmooth.analysis.local import Local, differenced
from zosmooth.analysis.uncertainty import Uncertainty
from zosmooth.calls.goal import Goal
from zosmooth.models.constants import FINEST_MOVE, WIDE_PROBE
from zosmooth.outputs.losses import Squares
from zosmooth.schemes.base import Rounds, Task

FIRST_STEP = 1e-3
"""Of a variable's value, or of its size if that is less. Six printed digits resolve it."""

CLEAR, SHORT = 300.0, 0.01
"""A step of the second round changes f by the first number times what can just be told from its
roughness, or goes the second share of a standard error if that is more."""

SINGULAR, INVOLVED = 1e-6, 0.01
"""A combination is free if its change is below the first share of the largest. A variable is in it
if it makes up the second share of its length."""

FAR, CURVED = 2.0, 3.0
"""f is called so many standard errors away, and must rise as foreseen to within the second
factor."""

UNSETTLED = 0.3
"""The fit has not converged if a Newton step is longer than this, in standard errors."""

UNLIKELY = 1e-3
"""A chi-squared is remarked on if chance would give one as far out less often than this."""

WIDEST_LOG = math.log(100)
"""A logarithmic variable whose standard error is above this factor is as good as free."""


def calls(dim: int, kind: str) -> int:
    return 2 * local.calls(dim, kind) + 2 * dim


class Fit(NamedTuple):
    """In steps of the local model's frame: the covariance, and the directions that are free."""

    covariance: Array
    free: Array
    dof: float
    newton: float  # the length of Newton's step in standard errors, or NaN

    @staticmethod
    def of(model: Local, kind: str, task: Task) -> "Fit":
        basis, lengths, axes = np.linalg.svd(model.root, full_matrices=False)
        fixed = lengths > max(model.floor, SINGULAR * lengths.max(initial=0))
        basis, inverse, free = (
            basis[:, fixed],
            axes[fixed].T / lengths[fixed],
            null_space(axes[fixed]) if fixed.any() else np.eye(axes.shape[1]),
        )
        if kind == "likelihood":
            newton = float(np.linalg.norm(model.slopes[:, 0] @ inverse))
            return Fit(inverse @ inverse.T, free.T, math.inf, newton)
        loss, residuals = task.meaning.loss, model.row[: task.meaning.terms]
        dof = math.inf if kind == "absolute" else len(residuals) - int(fixed.sum())
        if not dof:
            return Fit(np.full((len(free),) * 2, np.nan), free.T, dof, math.nan)
        own = scatter.covariance(basis, residuals, loss, absolute=kind == "absolute")
        step, newton = scatter.decrement(basis, residuals, loss), math.nan
        if step is not None and np.linalg.norm(residuals) > CLEAR * model.floor:
            newton = math.sqrt(step @ np.linalg.pinv(own) @ step)
        return Fit(inverse @ own @ inverse.T, free.T, dof, newton)


def measured(x: Array, kind: str, converged: bool, goal: Goal, task: Task) -> Rounds[Uncertainty]:
    space, variables = goal.variables.described, goal.variables
    sizes = _sizes(x, goal, task)
    frame, held = _open_directions(x, sizes, task)
    own = np.where(space.log[variables.free] | (x == 0), sizes, np.minimum(np.abs(x), sizes))
    frame = _inside(x, FIRST_STEP * frame / np.linalg.norm(frame / own, axis=1)[:, None], task)
    held[~frame.any(axis=0) & (held == "")] = "at the edge of the domain"
    frame, far, model = frame[frame.any(axis=1)], np.empty((0, task.dim)), None

    first = (yield from differenced(x, frame, far, kind, task)) if len(frame) else None
    if first:
        first, limited = _along_limits(first, sizes, task)
        held[limited & (held == "")] = "on an active limit"
        model = first
    if first and len(first.frame):
        frame, far = _second_frame(first, x, sizes, kind, task)
        model = (yield from differenced(x, frame, far, kind, task)) or first

    units = np.zeros((task.dim, len(space.low)))
    units[np.arange(task.dim), variables.free] = 1.0 if variables.scale is None else variables.scale
    notes = np.full(len(space.low), "fixed", object)
    notes[variables.free] = held
    found = Uncertainty.unknown(space, variables.to_user(x), kind, notes.tolist())
    if not (first and model and len(model.frame)):
        cause = "f failed beside the answer" if len(frame) and not first else "no variable is free"
        return replace(found, warnings=(f"There are no errors, since {cause}.",))

    fit, frame = Fit.of(model, kind, task), model.frame @ units
    covariance, moving = frame.T @ fit.covariance @ frame, frame.any(axis=0)
    covariance[~moving], covariance[:, ~moving] = np.nan, np.nan
    combinations = _combinations(fit.free @ model.frame, first, sizes) @ units
    errors, ranges = np.sqrt(covariance.diagonal()), np.subtract(*space.box[::-1])
    loose = (errors > ranges / FAR) | (space.log & (errors > WIDEST_LOG))
    found = replace(
        found,
        spread=covariance,
        dof=fit.dof,
        free=combinations,
        loose=loose | combinations.any(axis=0),
    )
    warnings = _warnings(model, fit, far[: len(model.extra)], converged, kind, task)
    return replace(found, warnings=tuple(map(printable, warnings)))


def _sizes(x: Array, goal: Goal, task: Task) -> Array:
    """Of each variable: a factor e if it is logarithmic, and else at least its value."""
    variables = goal.variables
    sizes = np.maximum(np.abs(x), task.sizes if len(task.sizes) == task.dim else 0.0)
    ones = np.ones(task.dim) / (1.0 if variables.scale is None else variables.scale)
    sizes = np.minimum(np.where(sizes > 0, sizes, ones), task.domain.ranges(task.dim))
    return np.where(variables.described.log[variables.free], ones, sizes)


def _open_directions(x: Array, sizes: Array, task: Task) -> tuple[Array, Array]:
    """Those that keep to every active bound and face, and for each variable what holds it."""
    held, (normals, room) = np.full(task.dim, "", object), task.domain.faces(x)
    normals = normals[room <= FINEST_MOVE * np.abs(normals) @ sizes]
    single = np.count_nonzero(normals, axis=1) == 1
    held[normals[~single].any(axis=0)] = "on an active limit"
    held[normals[single].any(axis=0)] = "at a bound"
    held[task.lattice.discrete if task.lattice else False] = "discrete"
    moving = np.isin(held, ["", "on an active limit"])
    across = null_space(task.domain.tangent(np.eye(task.freedom))).T
    normals = np.vstack([normals[~single], across])[:, moving]
    frame = np.diag(sizes)[moving]
    return (null_space(normals * sizes[moving]).T @ frame if len(normals) else frame), held


def _inside(x: Array, steps: Array, task: Task) -> Array:
    """Each step, cut until it fits in the domain on both sides. One that will not becomes 0."""
    steps = steps.copy()
    for _ in range(20):
        ends = x + np.array([steps, -steps])
        moved = task.domain.project(ends.reshape(-1, len(x))).reshape(ends.shape) - ends
        beyond = np.abs(moved).max(axis=(0, 2), initial=0) > FINEST_MOVE * np.abs(steps).max(axis=1)
        if not beyond.any():
            break
        steps[beyond] /= 2
    return np.where(beyond[:, None], 0.0, steps)


def _along_limits(model: Local, sizes: Array, task: Task) -> tuple[Local, BoolArray]:
    """The model on the surface of the active limits, and which variables those depend on."""
    meaning = task.meaning
    outputs, slopes = model.row[meaning.limited], model.slopes[:, meaning.limited]
    reach = np.linalg.norm(slopes, axis=0)
    active = (np.minimum(outputs - meaning.low, meaning.high - outputs) <= SHORT * reach) & (
        reach > 0
    )
    if not active.any():
        return model, np.zeros(task.dim, bool)
    normals = (slopes[:, active] / reach[active]).T
    basis = null_space(normals, SINGULAR**0.5).T
    frame = basis @ model.frame
    frame *= np.abs(frame / sizes).max(axis=0, initial=0) > FINEST_MOVE * FIRST_STEP
    involved = model.frame[(np.abs(normals) > INVOLVED).any(axis=0)].any(axis=0)
    return model._replace(
        frame=frame, slopes=basis @ model.slopes, root=model.root @ basis.T
    ), involved


def _second_frame(
    first: Local, x: Array, sizes: Array, kind: str, task: Task
) -> tuple[Array, Array]:
    """The principal axes, and the offsets along those that are fixed at which f's rise is
    checked."""
    levels, axes = np.linalg.svd(np.pad(first.root, [(0, len(first.frame)), (0, 0)]), False)[1:]
    fit, frame = Fit.of(first, kind, task), axes @ first.frame
    errors = np.sqrt(np.nan_to_num(np.einsum("ij,jk,ik->i", axes, fit.covariance, axes)).clip(0))
    floor = first.floor * (math.sqrt(CLEAR) if kind == "likelihood" else CLEAR)
    longest = WIDE_PROBE / np.abs(frame / sizes).max(axis=1)
    wanted = np.divide(floor, levels, out=longest.copy(), where=levels > first.floor)
    lengths = np.minimum(np.maximum(wanted, SHORT * errors), longest)
    checked = (FAR * errors > lengths) & (FAR * errors < longest / WIDE_PROBE * WIDEST_LOG)
    far = _inside(x, (FAR * errors[:, None] * frame)[checked], task)
    return _inside(x, lengths[:, None] * frame, task), np.vstack([far, -far])


def _combinations(free: Array, first: Local, sizes: Array) -> Array:
    """The free directions, as sparse as elimination makes them.

    Each variable is weighed by its own effect, so that its units do not decide whether it is in
    one.
    """
    effects = np.linalg.norm(first.root @ np.linalg.pinv(first.frame).T, axis=0)
    weights = np.maximum(effects * sizes, SINGULAR * (effects * sizes).max() or 1.0) / sizes
    rows = free * weights
    for place in range(len(rows)):
        pivot = np.abs(rows[place]).argmax()
        rows[place] /= rows[place, pivot]
        rows -= np.outer(rows[:, pivot] - np.eye(len(rows))[place], rows[place])
    return np.where(np.abs(rows) > INVOLVED, rows, 0.0) / weights


def _warnings(
    model: Local, fit: Fit, far: Array, converged: bool, kind: str, task: Task
) -> Iterator[str]:
    meaning, value = task.meaning, float(task.meaning.values(model.row))
    if not fit.dof:
        yield "The fit has no more terms than parameters, so nothing shows how the data scatter."
        return
    if fit.newton > UNSETTLED or (math.isnan(fit.newton) and not converged):
        yield "The fit has not converged, so these are the errors at a point that is not the best."

    steps = far @ np.linalg.pinv(model.frame)
    foreseen = meaning.values(model.row + steps @ model.slopes) - value
    if kind == "likelihood":
        foreseen += np.square(steps @ model.root.T).sum(axis=1) / 2
    rises = meaning.values(model.extra) - value
    if ((foreseen > 0) & ~((rises < CURVED * foreseen) & (CURVED * rises > foreseen))).any():
        yield "f is far from quadratic across the intervals, so take them as rough."

    levels = np.linalg.svd(model.root, compute_uv=False)
    if ((levels > model.floor) & (levels < local.SIGNAL * model.floor)).any():
        yield "f is so rough or noisy that some of the errors are themselves unsure."
    dof = meaning.terms - len(model.frame)
    chi_squared = kind == "absolute" and isinstance(meaning.loss, Squares) and dof > 0
    if chi_squared and not UNLIKELY < chdtrc(dof, value) < 1 - UNLIKELY:
        yield (
            f"Chi-squared is {value:.4g} for {dof} degrees of freedom, so the stated errors or the "
            "model are wrong."
        )
