"""The objective that is shared among the nodes of a graph."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np

from zosmooth._checks import positive
from zosmooth.decentralized.consensus import Consensus
from zosmooth.decentralized.lockstep import Lockstep
from zosmooth.decentralized.mpi import Ranks
from zosmooth.decentralized.scheme import Decentralized, on_rows
from zosmooth.decentralized.topology import Topology
from zosmooth.decentralized.transport import Transport
from zosmooth.objectives import FiniteSum, Objective, as_objective
from zosmooth.objectives.base import Labels
from zosmooth.schemes.base import Rounds, Scheme, Task
from zosmooth.schemes.ends import Measured


class _Held(tuple[Objective, ...]):
    """The objectives in this process, all of them or one, as an f whose last argument is a node."""

    def __call__(self, *arguments: Any) -> Any:
        return self.of(arguments[-1]).f(*arguments[:-1])

    def of(self, node: int) -> Objective:
        return self[node % len(self)]


@dataclass(frozen=True)
class Network(Objective):
    """The mean of one objective for each node of a graph, for `minimize` or `minimax`.

    Each node keeps a point of its own, calls only its own objective, and sends numbers only to its
    neighbours. `budget` is for the whole network, and is shared equally.

    >>> import networkx as nx, zosmooth as zo
    >>> losses = [lambda x, a=a: abs(x[0] - a) for a in (1, 2, 7)]
    >>> zo.minimize(zo.Network(losses, nx.path_graph(3)), [0], seed=0).nodes.round(3).ravel()
    array([2., 2., 2.])

    Args:
        f: a list of objectives in the order of `graph.nodes`, all plain or all `Stochastic`,
            `Noisy` or `FiniteSum`. With `comm`, only this rank's own.
        graph: a connected NetworkX graph, whose edge weights are ignored. A list of graphs is a
            network that changes with every round of communication, and repeats; only their
            union need be connected.
        comm: an mpi4py communicator with a rank for each node. Without it, this process holds
            every node.
        tolerance: the share of the nodes' disagreement that each consensus may leave. By default
            0.05, or 1e-4 with a method that you name. A plan chooses its own.
    """

    f: Any
    graph: Any
    _: KW_ONLY
    comm: Any = None
    tolerance: float | None = None
    topology: Topology = field(init=False, repr=False)
    transport: Transport = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.tolerance is not None and positive("tolerance", self.tolerance) >= 1:
            raise ValueError(f"tolerance must be below 1, not {self.tolerance!r}")
        topology = Topology.of(self.graph)
        size = topology.size
        transport = Transport(range(size)) if self.comm is None else Ranks(self.comm, size)
        held = _Held(map(as_objective, self.f if isinstance(self.f, Sequence) else [self.f]))
        if len(held) != len(transport.nodes):
            wanted = "this rank's own objective" if self.comm else f"a list of {size} objectives"
            raise ValueError(f"a network of {size} nodes takes {wanted}, but got {len(held)}")
        _check_alike(held)
        derived = {"topology": topology, "transport": transport, "feedback": held[0].feedback}
        vars(self).update(derived, f=held)

    def arguments(self, labels: Labels) -> tuple[Any, ...]:
        return (*self.f.of(labels["nodes"]).arguments(labels), labels["nodes"])

    def sample(self, labels: Labels) -> Any:
        return self.f.of(labels["nodes"]).sample(labels)

    def parts(self) -> tuple[Objective, ...]:
        return tuple(self.f)

    def mapped(self, change: Callable[[Any], Callable[..., Any]]) -> Self:
        network = copy(self)  # it keeps the transport
        vars(network).update(f=_Held(each.mapped(change) for each in self.f))
        return network

    def share(self, budget: int) -> int:
        """The part of the whole network's budget that this process may spend."""
        size = self.topology.size
        if budget < size:
            raise ValueError(f"a budget of {budget} leaves some of the {size} nodes no call")
        return budget // size * len(self.f)

    def scheme(self, named: Scheme | None, task: Task) -> Scheme:
        """The decentralised form of the scheme that the user named, or the default."""
        inner = on_rows(named, self.topology, self.tolerance, task)
        return Decentralized(inner, self.topology, self.transport)

    def measured(self, how: Callable[[Task], Rounds[Measured]], task: Task) -> Rounds[Measured]:
        """The mean of what `how` measures at each node that this process holds."""
        lockstep = Lockstep.of(task, Consensus(self.topology, self.transport, 0))
        each = yield from lockstep.run([how(own) for own in lockstep.tasks])
        points, means, deviations, calls = zip(*each, strict=True)
        deviation = float(np.sqrt(np.mean(np.nan_to_num(deviations) ** 2)))
        return Measured(points[0], float(np.mean(means)), deviation, sum(calls) * all(calls))

    def identity(self) -> tuple[int, float | None]:
        """What a checkpoint must know of the network."""
        if self.comm is not None:
            raise ValueError(
                "a run over MPI takes no checkpoint: its ranks would resume from different steps"
            )
        return self.topology.signature, self.tolerance


def _check_alike(held: _Held) -> None:
    if any(isinstance(each, Network) or each.penalty for each in held):
        raise TypeError(
            "a node's objective cannot be a Network or a composite; "
            "for a known term, use zo.composite(zo.Network(...))"
        )
    kinds = {
        (each.batch_size, each.seeded) if isinstance(each, FiniteSum) else type(each)
        for each in held
    }
    if len(kinds) > 1:
        raise TypeError(
            "the nodes' objectives must be of one kind: all plain, all Noisy, all Stochastic, "
            "or all FiniteSum with the same batch_size and seeded"
        )
