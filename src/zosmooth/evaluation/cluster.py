"""Evaluation on a Dask cluster, whose workers may come and go."""

import asyncio
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from zosmooth._extras import require
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.executors import Borrowed

RECOUNT_SECONDS = 2.0

MOST_QUEUED = 4096
"""An adaptive cluster is sized by the tasks that it sees, so it gets a whole round, up to this."""


class _ClientExecutor(Executor):
    """Dask's own never answers if a result is lost with its worker and cannot be made again."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        with warnings.catch_warnings():  # Dask would take f's data for something sent every time
            warnings.filterwarnings("ignore", "Sending large graph")
            task = self._client.submit(function, *arguments, pure=False)  # equal calls may differ

        async def fetch() -> Any:
            return await self._client.gather(task, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)


class Cluster(Borrowed):
    """Keeps a chunk on each of the cluster's threads, and at least `least` in all."""

    def __init__(self, box: BlackBox, client: Any, least: int) -> None:
        self._client, self._least, self._threads = client, least, 1
        # Dask has no public way to ask. Without this attribute, a cluster counts as fixed.
        self._adaptive = bool(getattr(getattr(client.cluster, "_adaptive", None), "maximum", 0))
        self._recount()
        self.deaths = (require("distributed", "dask").KilledWorker,)
        super().__init__(box, _ClientExecutor(client), max(self._threads, least))

    def _capacity(self) -> int:
        if self._adaptive:
            return MOST_QUEUED
        if time.monotonic() > self._counted + RECOUNT_SECONDS:
            self._recount()
            self.width = max(self._threads, self._least)
        return self.width

    def _recount(self) -> None:
        threads = sum(self._client.nthreads().values())
        if self._threads and not (threads or self._adaptive):
            warnings.warn("The Dask cluster has no workers. The run waits for one.", stacklevel=2)
        self._threads, self._counted = threads, time.monotonic()
