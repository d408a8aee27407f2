"""A graph, or a cycle of graphs, as mixing matrices, and how fast they bring nodes to agree."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from zosmooth._extras import require


@dataclass(frozen=True)
class Topology:
    """Communication round t multiplies the nodes' rows by `weights[t % len(weights)]`.

    Any `window` rounds in a row keep the mean and leave at most `decay` of the disagreement. For
    a fixed graph whose Laplacian has the condition number chi, that is (chi - 1) / (chi + 1).
    """

    weights: tuple[sparse.csr_array, ...]
    decay: float
    window: int = 1

    @staticmethod
    def of(graph: Any) -> "Topology":
        """From a NetworkX graph, or a list of them. Nodes take the order of the first."""
        links = _adjacencies(graph)
        return _fixed(links[0]) if len(links) == 1 else _changing(links)

    @property
    def size(self) -> int:
        return self.weights[0].shape[0]

    @property
    def fixed(self) -> bool:
        return len(self.weights) == 1

    @cached_property
    def signature(self) -> int:
        """A checksum of the links."""
        return checksum([(w.indptr.tolist(), w.indices.tolist()) for w in self.weights])

    def rounds(self, tolerance: float) -> int:
        """The rounds that leave at most this share of the disagreement."""
        if self.decay < tolerance:
            return self.window if self.size > 1 else 0
        if self.fixed:  # a Chebyshev polynomial: about sqrt(chi) ln(2 / tolerance) / 2
            return math.ceil(math.acosh(1 / tolerance) / math.acosh(1 / self.decay))
        return self.window * math.ceil(math.log(tolerance, self.decay))


def checksum(numbers: object) -> int:
    return zlib.crc32(repr(numbers).encode())


def _fixed(links: sparse.csr_array) -> Topology:
    size = links.shape[0]
    laplacian = sparse.csgraph.laplacian(links.toarray())
    spectrum = np.linalg.eigvalsh(laplacian)[1:] if size > 1 else np.ones(1)
    least, most = float(spectrum[0]), float(spectrum[-1])
    weights = sparse.csr_array(np.eye(size) - 2 / (most + least) * laplacian)
    return Topology((weights,), (most - least) / (most + least))


def _changing(links: Sequence[sparse.csr_array]) -> Topology:
    """Metropolis weights, and a window that is doubled until it halves any disagreement."""
    weights = []
    for each in links:
        degrees = each.sum(axis=1)
        between = each.toarray() / (1 + np.maximum.outer(degrees, degrees))
        weights.append(between + np.diag(1 - between.sum(axis=1)))
    products, window = np.array(weights) - 1 / len(degrees), 1
    while (decay := float(np.linalg.norm(products, 2, axis=(1, 2)).max())) > 0.5:
        products, window = np.roll(products, -window, axis=0) @ products, 2 * window
    return Topology(tuple(map(sparse.csr_array, weights)), decay, window)


def _adjacencies(given: Any) -> list[sparse.csr_array]:
    nx = require("networkx", "network")
    graphs = list(given) if isinstance(given, Sequence) else [given]
    if not graphs or not all(isinstance(graph, nx.Graph) for graph in graphs):
        raise TypeError(f"expected a NetworkX graph, or a list of them, not {given!r}")
    if any(graph.is_directed() for graph in graphs):
        raise ValueError("the graph must be undirected: averaging needs links that go both ways")
    nodes = list(graphs[0])
    if not nodes or any(set(graph) != set(nodes) for graph in graphs):
        raise ValueError("every graph must have the same nodes, and at least one")
    reached = nx.node_connected_component(nx.compose_all(map(nx.Graph, graphs)), nodes[0])
    if apart := [node for node in nodes if node not in reached]:
        raise ValueError(
            f"the graph is not connected{', even over time' * (len(graphs) > 1)}: no path joins "
            f"nodes {nodes[0]!r} and {apart[0]!r}, so they could never agree"
        )
    matrices = [nx.to_numpy_array(nx.Graph(graph), nodes, weight=None) for graph in graphs]
    return [sparse.csr_array(each - np.diag(each.diagonal())) for each in matrices]
