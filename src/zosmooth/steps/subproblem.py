"""The step that minimises the loss of a linearised row, within the limits and a trust region."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, pinvh

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Task
from zosmooth.steps.interior import Rows, Solution, minimum

WORKING_TERMS = 20
"""For each variable: so many of the largest terms join the subproblem at a time."""

HARD = 1e4
"""A face of the domain weighs this many times all that could pull across it."""


class Linearised(NamedTuple):
    """A row of `values + slopes @ v` at `x + v @ frame`, for v in the unit ball.

    `gradient @ v + v @ hessian @ v / 2` is added to its loss, to stand for the row's curvature.
    `owners` tells which number of the row each value is, since one with kinks has several.
    """

    x: Array
    frame: Array
    owners: IntArray
    values: Array
    slopes: Array
    gradient: Array
    hessian: Array

    def chosen(self, which: BoolArray) -> "Linearised":
        owners, values, slopes = self.owners[which], self.values[which], self.slopes[which]
        return self._replace(owners=owners, values=values, slopes=slopes)


class _Part(NamedTuple):
    """Rows that stand for `signs` times the numbers `owners`. They may add a variable to v."""

    rows: Rows
    owners: IntArray
    signs: Array
    extra: Array
    """A column of the rows' slopes in that variable, or none."""
    pull: Array
    """The gradient in it."""

    @staticmethod
    def of(rows: Rows, owners: IntArray | int = 0, signs: Array | float = 0.0) -> "_Part":
        count = len(rows.values)
        every = np.full(count, owners), np.full(count, signs)
        return _Part(rows, *every, np.empty((count, 0)), np.empty(0))


def solution(
    problem: Linearised, weights: Array, margins: Array, faces: tuple[Array, Array], task: Task
) -> Solution:
    """The best v, with a multiplier for each number in the row.

    A violation costs `weights`, and begins `margins` inside each inequality. `faces` are the
    domain's, as `Domain.faces` gives them. Where only the largest term counts, the largest few are
    tried, and joined by those that turn out larger.
    """
    dual, terms = task.meaning.loss.dual(task.meaning.terms), problem.owners < task.meaning.terms
    count = WORKING_TERMS * len(problem.frame)
    if not dual.largest or terms.sum() <= count:
        return _solution(problem, weights, margins, faces, task)
    size = np.abs if dual.mirrored else np.positive
    working, larger, sizes = ~terms, np.flatnonzero(terms), size(problem.values)
    while len(larger):
        working[larger[np.argsort(sizes[larger])[-count:]]] = True
        found = _solution(problem.chosen(working), weights, margins, faces, task)
        sizes = size(problem.values + problem.slopes @ found.v)
        larger = np.flatnonzero(~working & (sizes > sizes[working & terms].max()))
    return found


def _solution(
    problem: Linearised, weights: Array, margins: Array, faces: tuple[Array, Array], task: Task
) -> Solution:
    meaning, (x, frame, *_, gradient, hessian) = task.meaning, problem
    parts = [_terms(problem, meaning), *_limits(problem, weights, margins, meaning)]
    dim = len(frame)
    if penalty := task.penalty:
        gradient = gradient + frame @ (penalty.l2 * x)
        hessian = hessian + frame * penalty.l2 @ frame.T
        parts.append(_Part.of(Rows.of(x, frame.T, -penalty.l1, penalty.l1)))
    strength = np.abs(gradient).sum() + hessian.trace() + sum(_strength(p.rows) for p in parts)
    parts.append(_faces(faces[0] @ frame.T, faces[1], HARD * strength or 1.0))

    rows, owners, signs, extra, pulls = zip(*parts, strict=True)
    joined, pull = Rows.joined(rows), np.concatenate(pulls)
    joined = joined._replace(slopes=np.hstack([joined.slopes, block_diag(*extra)]))
    v, u, stiffness = minimum(np.r_[gradient, pull], np.pad(hessian, (0, len(pull))), joined, dim)
    multipliers = np.bincount(np.concatenate(owners), np.concatenate(signs) * u, meaning.width)
    inverse = pinvh(stiffness[dim:, dim:]) if len(pull) else np.empty((0, 0))  # for SciPy < 1.14
    following = stiffness[:dim, dim:] @ inverse @ stiffness[dim:, :dim]
    return Solution(v[:dim], multipliers.astype(float), stiffness[:dim, :dim] - following)


def _terms(problem: Linearised, meaning: Meaning) -> _Part:
    own, dual = problem.owners < meaning.terms, meaning.loss.dual(meaning.terms)
    owners, values, slopes = problem.owners[own], problem.values[own], problem.slopes[own]
    signs = np.ones(len(values))
    if dual.mirrored:
        values, slopes, signs = (np.concatenate([each, -each]) for each in (values, slopes, signs))
        owners = np.tile(owners, 2)
    if not dual.averaged:
        return _Part.of(Rows.of(values, slopes, dual.low, dual.high, dual.softness), owners, signs)
    if len(values) * dual.high <= 1:  # the mean of all
        return _Part.of(Rows.of(values, slopes, dual.high, dual.high), owners, signs)
    return _largest(_Part.of(Rows.of(values, slopes, 0.0, dual.high), owners, signs), 1.0)


def _limits(
    problem: Linearised, weights: Array, margins: Array, meaning: Meaning
) -> Iterator[_Part]:
    """A row for each equation and each side of an inequality; the worst counts if it has kinks."""
    limited, low, high = meaning.limited, meaning.low, meaning.high
    margins = np.minimum(margins, (high - low) / 4)
    (places,) = np.nonzero((limited.start <= problem.owners) & (problem.owners < limited.stop))
    numbers = problem.owners[places] - limited.start
    above, below = (high < np.inf)[numbers], ((low > -np.inf) & (low < high))[numbers]
    edges = np.r_[(high - margins)[numbers[above]], (low + margins)[numbers[below]]]
    places, numbers = (np.r_[each[above], each[below]] for each in (places, numbers))
    signs = np.repeat([1.0, -1.0], [above.sum(), below.sum()])
    values = signs * (problem.values[places] - edges)
    slopes = signs[:, None] * problem.slopes[places]
    rows = Rows.of(values, slopes, np.where(low < high, 0, -weights)[numbers], weights[numbers])

    kinked = np.flatnonzero(np.bincount(problem.owners, minlength=meaning.width)[limited] > 1)
    plain = ~np.isin(numbers, kinked)
    yield _Part.of(rows.chosen(plain), numbers[plain] + limited.start, signs[plain])
    for number in kinked:
        own, weight = numbers == number, weights[number]
        kept = Rows.of(np.zeros(1), np.zeros((1, slopes.shape[1])), 0.0, weight)
        branches = Rows.joined([rows.chosen(own), kept])
        yield _largest(_Part.of(branches, number + limited.start, np.r_[signs[own], 0]), weight)


def _largest(part: _Part, total: float) -> _Part:
    """The part whose multipliers sum to this total, so that only its largest rows count.

    That is the least over t of `total * t` plus the rows' excesses over t (Rockafellar and Uryasev,
    "Optimization of Conditional Value-at-Risk", 2000). t is the added variable.
    """
    values, slopes, _, high, _ = part.rows
    rank, reach = math.ceil(total / high[0]), np.linalg.norm(slopes, axis=1)
    least, most = (np.partition(values + side * reach, -rank)[-rank] for side in (-1, 1))
    unit = (most - least) / 2 or reach.max() or 1.0
    high = high if rank > 1 else 2 * high  # any weight above the total makes t the largest
    rows = Rows.of(values - (least + most) / 2, slopes, 0.0, high)
    extra = np.full((len(values), 1), -unit)
    return part._replace(rows=rows, extra=extra, pull=np.array([total * unit]))


def _faces(normals: Array, room: Array, weight: float) -> _Part:
    lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny ** 0.25)
    room = np.maximum(room, 0.0) / lengths
    return _Part.of(Rows.of(-room, normals / lengths[:, None], 0.0, weight).chosen(room < 2))


def _strength(rows: Rows) -> float:
    """A bound on the slope of these rows within the ball."""
    reach = np.linalg.norm(rows.slopes, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        softened = (np.abs(rows.values) + reach) / rows.softness
    return float(np.fmin(np.maximum(-rows.low, rows.high), softened) @ reach)
