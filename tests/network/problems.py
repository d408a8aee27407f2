"""Problems to share among nodes. The MPI jobs import them too."""

import networkx as nx
import numpy as np

import zosmooth as zo
from zosmooth.problems import LeastAbsoluteDeviations


def alternating(size):
    """A ring of which only every second link is up at a time: neither graph is connected."""
    graphs = [nx.empty_graph(size), nx.empty_graph(size)]
    for node in range(size):
        graphs[node % 2].add_edge(node, (node + 1) % size)
    return graphs


GRAPHS = {"ring": nx.cycle_graph, "changing": alternating}


def shards(features, targets, size):
    """Losses whose mean is the whole loss, each on one range of the targets: no two agree."""
    parts = np.array_split(np.argsort(targets), size)
    weights = [len(rows) * size / len(targets) for rows in parts]
    return [
        LeastAbsoluteDeviations(weight * features[rows], weight * targets[rows])
        for weight, rows in zip(weights, parts, strict=True)
    ]


def regression(size):
    """The nodes' losses, and the whole loss."""
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 3))
    targets = features @ [1, -2, 0.5] + rng.standard_t(2, 200)
    return shards(features, targets, size), LeastAbsoluteDeviations(features, targets)


def games(size):
    """A matrix game for each node, and the duality gap of their mean at rows of x and y."""
    matrices = np.random.default_rng(0).uniform(-1, 1, (size, 3, 3))
    mean = matrices.mean(axis=0)
    own = [lambda X, Y, a=a: ((X @ a) * Y).sum(axis=-1) for a in matrices]
    return own, lambda X, Y: (X @ mean).max(axis=-1) - (Y @ mean.T).min(axis=-1)


def jittered(loss):
    return zo.Stochastic(lambda X, seed: loss(X + np.random.default_rng(seed).normal(size=3) / 50))


def play(network, **options):
    start, sets = np.full(3, 1 / 3), {"x_domain": zo.Simplex(), "y_domain": zo.Simplex()}
    return zo.minimax(network, start, start, vectorized=True, seed=0, **sets, **options)


def fit(network, dim=3, **options):
    return zo.minimize(network, np.zeros(dim), **{"vectorized": True, "seed": 0} | options)
