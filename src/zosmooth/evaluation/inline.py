"""Evaluation in the calling process."""

import time
from collections.abc import Iterator
from itertools import chain

from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import Batch

REPORT_SECONDS = 0.02
"""Values are handed over this often, so that cheap calls do not each pay for the bookkeeping."""


class Inline(Evaluator):
    def _work(self, batches: Iterator[Batch], deadline: float) -> Iterator[None]:
        f, due = self.box.objective.f, time.monotonic() + REPORT_SECONDS
        for call in chain.from_iterable(map(self.box.calls, batches)):
            began, returned, raised = time.monotonic(), None, None
            try:
                returned = f(*call.arguments)
            except Exception as error:
                raised = error
            now = time.monotonic()
            self._settle(call, returned, raised, now - began)
            if now > deadline:
                return
            if now > due:
                yield
                due = time.monotonic() + REPORT_SECONDS
