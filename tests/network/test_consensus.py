"""Consensus keeps the mean, meets its tolerance, and costs what theory says."""

import networkx as nx
import numpy as np
import pytest

import zosmooth as zo
from tests.network.problems import alternating
from zosmooth.decentralized.consensus import Consensus
from zosmooth.decentralized.topology import Topology
from zosmooth.decentralized.transport import Transport


def averaging(graph, first=0):
    topology = Topology.of(graph)
    return Consensus(topology, Transport(range(topology.size)), first)


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-8])
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.complete_graph(5),
        nx.cycle_graph(30),
        nx.star_graph(9),
        nx.grid_2d_graph(3, 4),
        nx.barbell_graph(5, 3),
        alternating(12),
        [nx.gnp_random_graph(10, 0.15, seed=seed) for seed in range(7)],
    ],
)
def test_consensus_meets_its_tolerance_for_every_input(graph, tolerance):
    for first in range(3):
        consensus = averaging(graph, first)
        size = consensus.topology.size
        operator = consensus(np.eye(size), tolerance)
        assert operator.mean(axis=0) == pytest.approx(1 / size, abs=1e-13)
        assert np.linalg.norm(operator - 1 / size, 2) <= tolerance * (1 + 1e-6)


def test_news_travels_one_link_a_round():
    consensus = averaging(nx.path_graph(40))
    reached = consensus(np.eye(40)[:, :1], 0.9).ravel() != 0
    assert 0 < consensus.communications == np.flatnonzero(reached).max() < 39


def test_communication_grows_as_the_root_of_the_condition_number():
    """Every node of a ring reaches one accuracy in the same steps, whatever the ring's size."""
    sizes, counts = np.array([4, 16, 64, 256]), []
    method = zo.Smoothing(zo.methods.StrongSSTM(lr=0.4, mu=2), steps=12)
    for size in sizes:
        centres = 1 + np.cos(2 * np.pi * np.arange(size) / size)  # the slowest mode of a ring
        losses = [lambda X, c=c: (X[:, 0] - c) ** 2 for c in centres]
        network = zo.Network(losses, nx.cycle_graph(size))
        result = zo.minimize(network, [0], method=method, vectorized=True, seed=0)
        assert np.abs(result.nodes - 1).max() < 1e-3
        counts.append(result.communications)
    condition = 1 / np.sin(np.pi / sizes) ** 2
    assert np.polyfit(np.log(condition), np.log(counts), 1)[0] == pytest.approx(0.5, abs=0.03)
