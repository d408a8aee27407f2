"""The transport over MPI: a node a rank, which sends rows only to its neighbours."""

import atexit
import sys
import time
import traceback
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from zosmooth._extras import require
from zosmooth._types import Array
from zosmooth.decentralized.transport import Stopped, Transport
from zosmooth.state import Status

_ABSTAIN = -(2**62)


class _Tally(NamedTuple):
    """The outcome of a vote."""

    running: bool  # some rank still is
    status: Status  # of the ranks that have ended, if any
    alike: bool  # the running ranks gave one signature
    failure: str


class Ranks(Transport):
    """All ranks vote before each consensus, and when their runs end. So a rank that stops, for
    whatever reason, answers the vote that the others wait in, and nobody waits for its rows.
    """

    def __init__(self, comm: Any, size: int) -> None:
        self._mpi, self._callers = require("mpi4py.MPI", "mpi"), comm
        if not isinstance(comm, self._mpi.Intracomm):
            raise TypeError(f"comm must be an mpi4py communicator, not {comm!r}")
        _abort_if_python_fails()
        if comm.size != size:
            raise ValueError(
                f"the graph has {size} nodes, but the job has {comm.size} ranks: "
                f"start it with mpiexec -n {size}"
            )
        super().__init__(range(comm.rank, comm.rank + 1))

    @cached_property
    def _comm(self) -> Any:
        """A run's own copy, so that the caller's receives cannot take our messages."""
        comm, request = self._callers.Idup()
        self._wait([request])
        return comm

    def mix(self, weights: sparse.csr_array, rows: Array) -> Array:
        comm = self._comm
        own = slice(*weights.indptr[comm.rank : comm.rank + 2])
        held, requests = rows.repeat(own.stop - own.start, axis=0), []
        sent = np.ascontiguousarray(rows)
        for node, row in zip(weights.indices[own].tolist(), held, strict=True):
            if node != comm.rank:
                requests += [comm.Irecv(row, node), comm.Isend(sent, node)]
        self._wait(requests)
        return sum(weights.data[own, None] * held, np.zeros_like(rows))

    def meet(self, signature: int) -> None:
        tally = self._vote(Status.RUNNING, signature)
        if tally.failure:
            raise RuntimeError(tally.failure)
        if tally.status != Status.RUNNING:
            raise Stopped(tally.status)
        if not tally.alike:
            raise ValueError("the ranks differ in their graph, their method or the size of x0")

    def leave(self, status: Status) -> None:
        while self._vote(status).running:
            pass
        self._comm.Free()
        del self._comm

    def _vote(self, status: Status, signature: int = 0) -> _Tally:
        comm, running = self._comm, status == Status.RUNNING
        claims = [signature, -signature] if running else [_ABSTAIN] * 2
        ballot = np.array([running, status, comm.rank if status == Status.ERROR else -1, *claims])
        self._wait([comm.Iallreduce(self._mpi.IN_PLACE, ballot, self._mpi.MAX)])
        some, worst, failed, high, low = ballot.tolist()
        failure = ""
        if failed >= 0:
            failure = comm.bcast(f"node {failed} failed:\n{traceback.format_exc()}", failed)
        return _Tally(bool(some), Status(worst), high == -low, failure)

    def _wait(self, requests: list[Any]) -> None:
        """MPI's own wait spins, and would take the processor from a neighbour's slow f."""
        began = time.monotonic()
        try:
            while not self._mpi.Request.Testall(requests):
                time.sleep(min((time.monotonic() - began) / 10, 0.01))
        except BaseException:  # half an exchange cannot be taken back
            traceback.print_exc()
            self._callers.Abort(1)


@cache
def _abort_if_python_fails() -> None:
    """An uncaught exception outside a run would leave the other ranks waiting for ever."""

    @atexit.register
    def abort() -> None:
        if hasattr(sys, "last_value") and not hasattr(sys, "ps1"):
            require("mpi4py.run", "mpi").set_abort_status(1)
