"""Lets each node ask for rounds as if it were alone, and joins them into the run's rounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.decentralized.consensus import Consensus
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task, served, together

T = TypeVar("T")


@dataclass(frozen=True)
class Lockstep:
    """The nodes that this process holds, for the length of one step."""

    consensus: Consensus
    tasks: tuple[Task, ...]
    barren: IntArray
    """For each node, how many rounds and how many calls in a row have failed."""

    @staticmethod
    def of(task: Task, consensus: Consensus, barren: IntArray | None = None) -> "Lockstep":
        """A node's random numbers come from the step and the node, whichever process holds it."""
        nodes, key = consensus.transport.nodes, int(task.rng.integers(2**63))
        held = len(nodes)
        share = replace(task, calls_left=task.calls_left // held, width=task.width // held)
        tasks = tuple(replace(share, rng=np.random.default_rng([key, node])) for node in nodes)
        counts = np.zeros((held, 2), np.int64) if barren is None else barren.copy()
        return Lockstep(consensus, tasks, counts)

    def run(self, jobs: Sequence[Rounds[T]]) -> Rounds[list[T]]:
        """Take a job for each node to its end, and return what each of them returns."""

        def serve(i: int, round: Round) -> Rounds[Array]:
            values = yield self._addressed(round, i)
            self.barren[i] = self.barren[i] + (1, len(values)) if np.isnan(values).all() else 0
            return values

        return together([served(job, partial(serve, i)) for i, job in enumerate(jobs)])

    def _addressed(self, round: Round, i: int) -> Round:
        task, seeds = self.tasks[i], round.seeds
        if task.feedback != "stochastic":
            seeds = None
        elif seeds is None:
            seeds = draw_seeds(task.rng, round.size)
        nodes = np.full(round.size, self.consensus.transport.nodes[i])
        return replace(round, seeds=seeds, nodes=nodes)


@dataclass(frozen=True, kw_only=True)
class NetworkTask(Task):
    """The task of a scheme whose points are matrices, with a row for each node held here."""

    lockstep: Lockstep
