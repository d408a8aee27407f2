"""Averaging over a network, and the geometry that makes a method decentralised with it."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.decentralized.topology import Topology, checksum
from zosmooth.decentralized.transport import Transport
from zosmooth.domains import Geometry
from zosmooth.domains.geometry import Euclidean


@dataclass
class Consensus:
    """Brings every node's row near the mean of all rows, and counts the rounds that this takes."""

    topology: Topology
    transport: Transport
    communications: int

    def __call__(self, rows: Array, tolerance: float) -> Array:
        """Rows with the same mean, and at most `tolerance` times the spread."""
        topology, first = self.topology, self.communications
        rounds = topology.rounds(tolerance)
        self.transport.meet(checksum((topology.signature, first, rounds, rows.shape[1])))
        self.communications += rounds
        before, boost = rows, 2.0
        for t in range(first, first + rounds):
            mixed = self.transport.mix(topology.weights[t % len(topology.weights)], rows)
            if topology.fixed and t > first:  # Chebyshev's momentum; it diverges if links change
                boost = 1 / (1 - boost * topology.decay**2 / 4)
                mixed = before + boost * (mixed - before)
            before, rows = rows, mixed
        return rows


@dataclass(frozen=True)
class Agreeing(Euclidean):
    """The mirror step `project(consensus(z - step g))`, on a matrix with a row for each node."""

    own: Geometry
    consensus: Consensus
    tolerance: float

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        rows = self.consensus(z - step * gradient, self.tolerance)
        return np.stack([self.own.mirror(row, np.zeros_like(row), step) for row in rows])
