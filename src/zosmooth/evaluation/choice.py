"""Whether f is called in this process or elsewhere."""

import math
from typing import Any

from zosmooth._checks import positive
from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.inline import Inline
from zosmooth.objectives.command import runs_programs


def evaluator_for(box: BlackBox, workers: Any, timeout: float | None, width: int) -> Evaluator:
    """The evaluator, which starts nothing yet. It keeps `width` calls or more on an executor."""
    timeout = None if timeout in (None, math.inf) else positive("timeout", timeout)
    if workers is None and timeout is None and not runs_programs(box.objective):
        return Inline(box)

    from zosmooth.evaluation.parallel import parallel_evaluator  # loky is slow to import

    return parallel_evaluator(box, workers, timeout, width)
