"""Lets each node ask for rounds as if it were alone, and joins them into the run's rounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from zosmooth._types import IntArray
from zosmooth.decentralized.consensus import Consensus
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task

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
        results: dict[int, T] = {}
        replies: dict[int, Any] = dict.fromkeys(range(len(jobs)))
        while True:
            asked = {}
            for i, values in replies.items():
                try:
                    asked[i] = self._addressed(jobs[i].send(values), i)
                except StopIteration as end:
                    results[i] = end.value
            if not asked:
                return [results[i] for i in range(len(jobs))]
            values = yield Round.joined(list(asked.values()))
            ends = np.cumsum([round.size for round in asked.values()])
            replies = dict(zip(asked, np.split(values, ends[:-1]), strict=True))
            for i, values in replies.items():
                self.barren[i] = self.barren[i] + (1, len(values)) if np.isnan(values).all() else 0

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
