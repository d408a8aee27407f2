"""Time spent outside f."""

import time
from collections.abc import Callable

import numpy as np

from zosmooth._types import Array


class Stopwatch:
    """f(x) = |x - c|_1 on rows, and a clock that runs from its creation except while f does."""

    def __init__(self, dim: int) -> None:
        self.centre = np.random.default_rng(0).standard_normal(dim)
        self.calls = 0
        self.start = time.perf_counter()

    def value(self, x: Array) -> float:
        return float(np.abs(x - self.centre).sum())

    def __call__(self, X: Array) -> Array:
        entered = time.perf_counter()
        values = np.array([self.value(x) for x in X])  # Row by row, so that f needs no memory.
        self.calls += len(X)
        self.start += time.perf_counter() - entered
        return values

    def microseconds_per_call(self) -> float:
        return 1e6 * (time.perf_counter() - self.start) / self.calls


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start
