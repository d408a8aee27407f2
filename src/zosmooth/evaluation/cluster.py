"""Evaluation on a Dask cluster, whose workers may come and go."""

import time
import warnings
from typing import Any

from zosmooth._extras import require
from zosmooth.evaluation.black_box import BlackBox, Call
from zosmooth.evaluation.executors import Borrowed

RECOUNT_SECONDS = 2.0


class Cluster(Borrowed):
    """Keeps a chunk on each of the cluster's threads, and at least `least` in all."""

    def __init__(self, box: BlackBox, client: Any, least: int) -> None:
        self._client, self._least = client, least
        self._recount()
        if not self._threads:
            warnings.warn("The Dask cluster has no workers. The run waits for one.", stacklevel=2)
        self.deaths = (require("distributed", "dask").KilledWorker,)
        # Dask would otherwise merge equal calls, which hides noise.
        super().__init__(box, client.get_executor(pure=False), self._capacity())

    def _capacity(self) -> int:
        if time.monotonic() > self._counted + RECOUNT_SECONDS:
            self._recount()
        return max(self._threads, self._least)

    def _submit(self, calls: list[Call], payload: bytes | None = None, alone: bool = False) -> None:
        with warnings.catch_warnings():  # Dask would take f's data for something sent every time
            warnings.filterwarnings("ignore", "Sending large graph")
            super()._submit(calls, payload, alone)

    def _recount(self) -> None:
        self._threads: int = sum(self._client.nthreads().values())
        self._counted = time.monotonic()
