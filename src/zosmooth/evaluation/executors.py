"""Evaluation on an executor that belongs to someone else."""

import math
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from zosmooth.evaluation.backlog import Backlog, Pace
from zosmooth.evaluation.base import PATIENCE, LostCall, Workers
from zosmooth.evaluation.black_box import BlackBox, Call
from zosmooth.evaluation.worker import packed, reply

CHUNK_SECONDS = 0.05
KEPT_FUNCTIONS = 4
"""A worker outlives the run, and may serve several at once. It keeps the latest functions."""

_own: dict[str, Callable[..., Any]] = {}  # so that threads need no copy of f
_received: dict[str, Callable[..., Any]] = {}


def _replies(
    token: str, payload: bytes | None, calls: list[tuple[Any, ...]], serial: int
) -> list[bytes] | None:
    """Make calls in a worker. None asks for f, which is thus sent only to workers that lack it.

    The `serial` number keeps an executor that merges equal tasks, as Dask's does, from doing so.
    """
    f = _own.get(token, _received.get(token))
    if f is None:
        if payload is None:
            return None
        f = _received[token] = pickle.loads(payload)
        for old in list(_received)[:-KEPT_FUNCTIONS]:
            _received.pop(old, None)
    return [reply(f, arguments) for arguments in calls]


class _Chunk(NamedTuple):
    calls: list[Call]
    began: float
    alone: bool


class Borrowed(Workers):
    """Keeps `width` chunks on an executor, which it leaves open."""

    deaths: tuple[type[Exception], ...] = ()
    """The errors by which an executor that can go on tells that a task's worker died."""

    def __init__(
        self, box: BlackBox, executor: Executor, width: int, chunk_seconds: float = CHUNK_SECONDS
    ) -> None:
        super().__init__(box, width)
        self._executor, self._pace = executor, Pace(chunk_seconds)
        self._chunks: dict[Future[list[bytes] | None], _Chunk] = {}
        self._suspects: list[Call] = []
        self._token, self._serials = uuid.uuid4().hex, count()
        _own[self._token] = box.objective.f

    def close(self) -> None:
        for future in self._chunks:
            future.cancel()
        _own.pop(self._token, None)

    @cached_property
    def _payload(self) -> bytes:
        return packed(self.box.objective.f)

    def _running(self) -> int:
        return max(len(self._chunks), self._capacity() * bool(self._suspects))

    def _listen(self, backlog: Backlog) -> None:
        for future in wait(self._chunks, PATIENCE, FIRST_COMPLETED).done:
            self._receive(future)

    def _feed(self, backlog: Backlog) -> None:
        while len(self._chunks) < self._capacity() and backlog:
            self._submit(backlog.take(self._pace.chunk))
        # A dead worker takes innocent calls with it. Only one that kills on its own has failed.
        if self._suspects and not self._chunks:
            self._submit([self._suspects.pop()], alone=True)

    def _submit(self, calls: list[Call], payload: bytes | None = None, alone: bool = False) -> None:
        arguments = [call.arguments for call in calls]
        future = self._executor.submit(
            _replies, self._token, payload, arguments, next(self._serials)
        )
        self._chunks[future] = _Chunk(calls, time.monotonic(), alone)

    def _receive(self, future: Future[list[bytes] | None]) -> None:
        calls, began, alone = self._chunks.pop(future)
        try:
            replies = future.result()
        except self.deaths:
            if alone:
                self._settle(calls[0], None, LostCall("it killed its worker"), math.nan)
            else:
                self._suspects += calls
            return
        except BrokenExecutor as error:
            error.add_note("zosmooth: with workers=n, a dead worker costs only its own call.")
            raise
        if replies is None:
            self._submit(calls, self._payload, alone)
            return
        self._pace.note(len(calls), time.monotonic() - began)
        for call, message in zip(calls, replies, strict=True):
            self._settle(call, *pickle.loads(message))
