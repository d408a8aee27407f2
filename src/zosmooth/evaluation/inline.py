"""Evaluation in the calling process."""

import time
from collections.abc import Generator

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.evaluation.black_box import Batch, BlackBox

REPORT_SECONDS = 0.05
"""Values are handed over this often, so that cheap calls do not each pay for the bookkeeping."""


def evaluate(box: BlackBox, batch: Batch) -> Generator[tuple[IntArray, Array], None, None]:
    """Yield places with their values. Those already paid for come out before any exception."""
    values = np.empty(len(batch.places))
    reported = known = 0
    due = time.monotonic() + REPORT_SECONDS
    for rows in box.calls(batch):
        try:
            values[rows] = box.call(batch, rows)
        except BaseException:
            if reported < known:
                yield batch.places[reported:known], values[reported:known]
            raise
        known = rows.stop
        if known == len(values) or time.monotonic() >= due:
            yield batch.places[reported:known], values[reported:known]
            reported, due = known, time.monotonic() + REPORT_SECONDS
