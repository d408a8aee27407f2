"""How rows travel between nodes. This one keeps every node in the calling process."""

from scipy import sparse

from zosmooth._types import Array
from zosmooth.state import Status


class Stopped(Exception):
    """Another process has ended its run. The argument is its status."""


class Transport:
    """`nodes` are the nodes that this process holds: each has a row in the arrays."""

    def __init__(self, nodes: range) -> None:
        self.nodes = nodes

    def mix(self, weights: sparse.csr_array, rows: Array) -> Array:
        """One round of communication: this process's part of `weights @ all the rows`."""
        return weights @ rows

    def meet(self, signature: int) -> None:
        """Make sure that every node is about to mix, for the same `signature`, or raise."""

    def leave(self, status: Status) -> None:
        """Tell the other processes that this one's run has ended."""
