"""Evaluation by a function like `map`, which is one form that SciPy's `workers` takes."""

import pickle
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import Batch, BlackBox
from zosmooth.evaluation.worker import packed, reply


def _reply(payload: bytes, arguments: tuple[Any, ...]) -> bytes:
    return reply(pickle.loads(payload), arguments)


class Mapped(Evaluator):
    """It is given a whole round at once, and so cannot stop within one."""

    def __init__(self, box: BlackBox, map: Callable[..., Any], width: int) -> None:
        super().__init__(box, width)
        self._map, self._call = map, partial(_reply, packed(box.objective.f))

    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        calls = list(chain.from_iterable(map(self.box.calls, batches)))
        replies = self._map(self._call, [call.arguments for call in calls])
        for call, message in zip(calls, replies, strict=True):
            self._settle(call, *pickle.loads(message))
        yield
