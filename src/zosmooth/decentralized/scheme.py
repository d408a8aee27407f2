"""What the loop runs on a network: a scheme on matrices, made to look like any other."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.decentralized import tracking
from zosmooth.decentralized.consensus import Consensus
from zosmooth.decentralized.lockstep import Lockstep, NetworkTask
from zosmooth.decentralized.pricing import Networked
from zosmooth.decentralized.smoothing import NetworkSmoothing
from zosmooth.decentralized.topology import Topology
from zosmooth.decentralized.transport import Stopped, Transport
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.ends import HOPELESS_CALLS, HOPELESS_ROUNDS
from zosmooth.schemes.restarts import Restarts
from zosmooth.schemes.smoothing import Smoothing
from zosmooth.state import State, Status


@dataclass(frozen=True, kw_only=True)
class DecentralizedState(State):
    """`inner.x` has a row for each node that this process holds, and `x` is their mean."""

    inner: State
    barren: IntArray
    communications: int = 0


@dataclass(frozen=True)
class Decentralized(Scheme):
    """The one scheme that does I/O, if its transport does: its steps wait for the neighbours."""

    inner: Scheme
    _topology: Topology
    _transport: Transport

    def start(self, x0: Array, task: Task) -> DecentralizedState:
        lockstep = Lockstep.of(task, Consensus(self._topology, self._transport, 0))
        rows = np.tile(x0, (len(lockstep.tasks), 1))
        inner = self.inner.start(rows, NetworkTask(**vars(task), lockstep=lockstep))
        return DecentralizedState(x=inner.x[0], inner=inner, barren=lockstep.barren)

    def step(self, state: DecentralizedState, task: Task) -> Rounds[DecentralizedState]:
        consensus = Consensus(self._topology, self._transport, state.communications)
        lockstep = Lockstep.of(task, consensus, state.barren)
        shared = NetworkTask(**vars(task), lockstep=lockstep)
        try:
            inner = yield from self.inner.step(state.inner, shared)
        except Stopped as stop:
            return replace(state, status=stop.args[0], communications=consensus.communications)
        hopeless = (lockstep.barren >= (HOPELESS_ROUNDS, HOPELESS_CALLS)).all(axis=1).any()
        return DecentralizedState(
            x=inner.x.mean(axis=0),
            status=Status.FAILED if hopeless else inner.status,
            inner=inner,
            barren=lockstep.barren,
            communications=consensus.communications,
        )

    def describe(self) -> str:
        return f"{self.inner.describe()} on {self._topology.size} nodes"


def on_rows(
    scheme: Scheme | None, topology: Topology, tolerance: float | None, task: Task
) -> Scheme:
    """The decentralised form of a scheme, or the default."""

    def stage(own: Smoothing) -> Smoothing:
        method = own.method
        if isinstance(method, Networked) and method.topology.signature != topology.signature:
            raise ValueError("the plan was priced for another graph: pass this one to zo.plan")
        return NetworkSmoothing.of(own, tolerance, task)

    if scheme is None:
        return tracking.Tracking(tolerance or tracking.TOLERANCE)
    if isinstance(scheme, Restarts):
        return Restarts([stage(each) for each in scheme.stages])
    if isinstance(scheme, Smoothing):
        return stage(scheme)
    raise ValueError(
        f"{type(scheme).__name__} has no decentralised form: on a network, method must be "
        "zo.Smoothing, zo.Restarts or a plan, or be left out"
    )
