"""Time spent outside f."""

import time
from collections.abc import Callable

import numpy as np

from zosmooth._types import Array


class Stopwatch:
    """A function of rows, and a clock that runs from its creation except while that does."""

    def __init__(self, f: Callable[[Array], Array]) -> None:
        self.f, self.calls = f, 0
        self.start = time.perf_counter()

    def __call__(self, X: Array) -> Array:
        entered = time.perf_counter()
        values = np.concatenate([self.f(x[None]) for x in X])  # By rows, so f needs no memory.
        self.calls += len(X)
        self.start += time.perf_counter() - entered
        return values

    def microseconds_per_call(self) -> float:
        return 1e6 * (time.perf_counter() - self.start) / self.calls


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start
