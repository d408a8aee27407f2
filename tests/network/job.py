"""What the MPI tests start: `python -m tests.network.job NAME FOLDER` on four ranks."""

import os
import pickle
import sys
from itertools import count
from pathlib import Path

import networkx as nx
import numpy as np

import zosmooth as zo
from tests.network.problems import fit, games, jittered, play, regression

RING = nx.cycle_graph(4)
CHANGING = [nx.path_graph(4), nx.Graph({0: [3], 1: [], 2: [3]})]
LOSSES, _ = regression(4)


def runs(comm=None):
    """The same runs over MPI or, without `comm`, in one process."""

    def network(objectives, graph=RING):
        return zo.Network(objectives[comm.rank] if comm else objectives, graph, comm=comm)

    def only_at(node):
        return comm is None or comm.rank == node

    accelerated = zo.Smoothing(zo.methods.StrongSSTM(0.3, 0.01), gamma=0.1, batch=3, steps=8)
    extragradient = zo.Smoothing(zo.methods.MirrorProx(0.5), batch=2, steps=4)
    return {
        "default": fit(network(LOSSES), budget=500),
        "accelerated": fit(network(LOSSES, nx.path_graph(4)), method=accelerated),
        "changing": fit(network(list(map(jittered, LOSSES)), CHANGING), budget=300),
        "game": play(network(games(4)[0]), method=extragradient),
        "stopped": fit(network(LOSSES), callback=lambda result: only_at(2) and result.nit == 3),
    }


def watched(comm):
    """The communicator, with a list of the ranks that it sends rows to."""

    class Watched(type(comm)):
        sent = set()  # noqa: RUF012

        def Isend(self, row, rank):
            self.sent.add(rank)
            return super().Isend(row, rank)

    return Watched(comm)


def failing(comm, failure):
    """Rank 2 fails at its fifth call."""
    calls = count()

    def f(X):
        return failure(X) if comm.rank == 2 and next(calls) >= 5 else LOSSES[comm.rank](X)

    return zo.Network(f, RING, comm=comm)


def agree(comm, folder):
    comm = watched(comm)
    message = np.zeros(100)
    wildcard = comm.Irecv(message)  # the caller's own, from any rank and with any tag
    results = runs(comm)
    comm.Barrier()
    comm.Send(np.full(100, 7.0), (comm.rank + 1) % 4)
    wildcard.Wait()
    assert (message == 7).all()
    results["undefined"] = fit(failing(comm, lambda X: np.full(len(X), np.nan)))
    attempts = {
        "raised": lambda: fit(failing(comm, lambda X: 1 / 0)),
        "unlike": lambda: fit(zo.Network(lambda X: X[:, 0], RING, comm=comm), 2 + comm.rank % 2),
        "checkpoint": lambda: fit(failing(comm, None), checkpoint=folder / f"{comm.rank}.npz"),
        "size": lambda: zo.Network(LOSSES[0], nx.cycle_graph(5), comm=comm),
    }
    for name, attempt in attempts.items():
        try:
            attempt()
        except Exception as error:
            results[name] = error
    (folder / f"{comm.rank}.pickle").write_bytes(pickle.dumps((results, comm.sent)))


def raises(comm, folder):
    fit(failing(comm, lambda X: 1 / 0))


def dies(comm, folder):
    fit(failing(comm, lambda X: os.kill(os.getpid(), 9)))


def never_starts(comm, folder):
    network = zo.Network(LOSSES[comm.rank], RING, comm=comm)
    fit(network, budget="many" if comm.rank == 2 else 1000)


if __name__ == "__main__":
    from mpi4py import MPI

    globals()[sys.argv[1]](MPI.COMM_WORLD, Path(sys.argv[2]))
