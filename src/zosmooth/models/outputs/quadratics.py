"""A quadratic model of each number in a row, with curvature learnt from changes of slope."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.models.outputs.frame import Frame
from zosmooth.state import State

MOST_SECANTS, MOST_NUMBERS = 40, 2**23
"""The memory for curvature. Each secant is as large as the Jacobian. A quadratic takes one for each
variable, and within these limits twice that many are kept."""

BLEND = 20.0
"""The rank-one update is used alone while the squared cosine between a move and the error along it
is above the inverse of this. Below, it would be too large to trust."""


@dataclass(frozen=True, kw_only=True)
class Expansion(State):
    """The row at x and its Jacobian. Along each of `moves`, the Jacobian made one of `changes`."""

    row: Array
    jacobian: Array
    moves: Array
    changes: Array

    @staticmethod
    def linear(x: Array, row: Array, jacobian: Array) -> "Expansion":
        moves, changes = np.empty((0, len(x))), np.empty((0, *jacobian.shape))
        return Expansion(x=x, row=row, jacobian=jacobian, moves=moves, changes=changes)

    def at_point_of(self, other: "Expansion") -> "Expansion":
        return replace(self, x=other.x, row=other.row, jacobian=other.jacobian)

    def with_secant(self, move: Array, change: Array) -> "Expansion":
        room = min(2 * len(move), MOST_SECANTS, MOST_NUMBERS // change.size)
        first = max(len(self.moves) + 1 - max(room, 1), 0)
        moves = np.concatenate([self.moves[first:], move[None]])
        return replace(
            self, moves=moves, changes=np.concatenate([self.changes[first:], change[None]])
        )


class Hessians(NamedTuple):
    """That of number i is the sum over k of `a e e' + e s' + s e' + b s s'`, with these entries:

    `s = moves[k]`, `e = errors[k, i]`, `a = outer[k, i]` and `b = along[k, i]`.
    """

    moves: Array
    errors: Array
    outer: Array
    along: Array

    @staticmethod
    def of(moves: Array, changes: Array) -> "Hessians":
        """Bofill's update for each secant in turn ("Updated Hessian Matrix and the Restricted Step
        Method for Locating Transition Structures", 1994).

        It is the symmetric rank-one update, which learns a quadratic or a ridge exactly, mixed with
        Powell's symmetric one as far as that is needed to keep it bounded.
        """
        lengths = np.linalg.norm(moves, axis=1)
        shape = changes.shape[:2]
        all_ = Hessians(
            moves / lengths[:, None], changes / lengths[:, None, None], *np.zeros((2, *shape))
        )
        for k, direction in enumerate(all_.moves):
            error = all_.errors[k] - Hessians(*(part[:k] for part in all_)).times(direction)
            along, square = error @ direction, np.einsum("ij,ij->i", error, error)
            inverse = np.divide(along, square, out=np.zeros_like(along), where=square > 1e-300)
            cos2 = np.minimum(along * inverse, 1.0)
            share = np.clip(BLEND * cos2, 0, 1 - 1e-6)
            rest = 1 - share
            all_.errors[k] = rest[:, None] * error
            all_.outer[k] = inverse * share / np.maximum(cos2, 1e-100) / rest**2
            all_.along[k] = -rest * along
        return all_

    def times(self, steps: Array, numbers: IntArray | slice = slice(None)) -> Array:
        """The change in the slopes of these numbers along a step, or each along its own."""
        errors = self.errors[:, numbers]
        with_errors = np.einsum("kij,ij->ki", errors, np.broadcast_to(steps, errors.shape[1:]))
        with_moves = self.moves @ np.atleast_2d(steps).T
        on_errors = self.outer[:, numbers] * with_errors + with_moves
        on_moves = with_errors + self.along[:, numbers] * with_moves
        return np.einsum("ki,kij->ij", on_errors, errors) + on_moves.T @ self.moves

    def combined(self, multipliers: Array) -> Array:
        """The Hessian of the Lagrangian."""
        errors = self.errors.reshape(-1, self.moves.shape[1])
        half = (multipliers @ self.errors).T + self.moves.T * (self.along @ multipliers) / 2
        mixed = half @ self.moves
        return errors.T * (self.outer * multipliers).ravel() @ errors + mixed + mixed.T


class Quadratics(NamedTuple):
    """A model in the steps of a frame, from the point x."""

    x: Array
    frame: Frame
    row: Array
    slopes: Array
    hessians: Hessians

    @staticmethod
    def of(model: Expansion, frame: Frame) -> "Quadratics":
        hessians = Hessians.of(model.moves @ frame.inverse, model.changes @ frame.axes.T)
        return Quadratics(model.x, frame, model.row, model.jacobian @ frame.axes.T, hessians)

    def at(self, step: Array) -> tuple[Array, Array]:
        """The row, and its slopes along the frame."""
        change = self.hessians.times(step)
        return self.row + (self.slopes + change / 2) @ step, self.slopes + change

    @property
    def curved(self) -> bool:
        return len(self.hessians.moves) > 0

    def hessian(self, step: Array, multipliers: Array) -> Array:
        """Of the Lagrangian."""
        return self.hessians.combined(multipliers)

    def seen_from(self, x: Array) -> "Quadratics":
        row, slopes = self.at((x - self.x) @ self.frame.inverse)
        return self._replace(x=x, row=row, slopes=slopes)
