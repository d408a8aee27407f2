"""The default on a network, for minimisation and for saddle points."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.decentralized.lockstep import NetworkTask
from zosmooth.domains.product import split
from zosmooth.models.players import Survey
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.state import State
from zosmooth.strategies.saddle import Optimistic, OptimisticState

TOLERANCE = 0.05

_ALONE = Optimistic()


@dataclass(frozen=True, kw_only=True)
class TrackingState(State):
    each: tuple[OptimisticState, ...]


@dataclass(frozen=True)
class Tracking(Scheme):
    """Every node runs `Optimistic`, with one consensus in the middle of each step. A heuristic.

    The nodes average their points, their step sizes and the changes in their gradients, never the
    gradients themselves (gradient tracking). So a rough consensus leaves no bias, however much
    their objectives differ.
    """

    tolerance: float

    def start(self, x0: Array, task: Task) -> TrackingState:
        return TrackingState(x=x0, each=tuple(_ALONE.start(row, task) for row in x0))

    def step(self, state: TrackingState, task: Task) -> Rounds[TrackingState]:
        lockstep = cast(NetworkTask, task).lockstep
        looks = yield from lockstep.run(list(map(_ALONE.look, state.each, lockstep.tasks)))
        messages = [_message(node, seen) for node, (_, seen) in zip(state.each, looks, strict=True)]
        rows = lockstep.consensus(np.stack(list(map(np.concatenate, messages))), self.tolerance)
        each = []
        for node, (w, own), row in zip(state.each, looks, rows, strict=True):
            node, seen = _received(node, split(row, list(map(len, messages[0]))))
            each.append(_ALONE.move(node, w, seen, own.update, task))
        x, status = np.stack([node.x for node in each]), max(node.status for node in each)
        return TrackingState(x=x, status=status, each=tuple(each))


def _message(node: OptimisticState, seen: Survey) -> list[Array]:
    logs = np.log(np.append(node.reach, node.stage.length))  # momentum could make these negative
    return [node.z, node.hint, node.error_norm, logs, *seen]


def _received(node: OptimisticState, message: list[Array]) -> tuple[OptimisticState, Survey]:
    z, hint, error_norm, logs, *seen = message
    stage = replace(node.stage, length=round(float(np.exp(logs[-1])), 6))
    node = replace(
        node, z=z, hint=hint, error_norm=error_norm, reach=np.exp(logs[:-1]), stage=stage
    )
    return node, Survey(*seen)
