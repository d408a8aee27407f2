"""Driving a run to its end with a function that we call ourselves."""

import math
from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np

from zosmooth._checks import one_of, positive
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.inline import evaluate
from zosmooth.objectives import Objective
from zosmooth.run.loop import Run
from zosmooth.run.progress import progress_bar
from zosmooth.run.report import report
from zosmooth.run.result import Result
from zosmooth.run.setup import Setup
from zosmooth.state import Status

Callback = Callable[[Result], object]


def drive(
    objective: Objective,
    setup: Setup,
    *,
    vectorized: bool,
    callback: Callback | None,
    progress: bool,
    max_time: float | None,
    on_error: str,
) -> Result:
    """Evaluate the run's rounds until it ends. However it ends, the result so far is kept."""
    one_of("on_error", on_error, ("raise", "skip"))
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    box = BlackBox(objective, setup.chart.shapes, vectorized, on_error)
    seconds = math.inf if max_time in (None, math.inf) else positive("max_time", max_time)
    run = Run(setup)
    deadline = run.elapsed + seconds
    try:
        with progress_bar(run, progress) as show:
            while not run.done:
                nit = run.position.nit
                _evaluate_round(run, box, deadline, show)
                if callback and run.position.nit > nit and _wants_stop(callback, report(run)):
                    run.stop(Status.CALLBACK)
                if run.elapsed > deadline:
                    run.stop(Status.TIME)
    except KeyboardInterrupt:
        run.abort(Status.INTERRUPTED)
    except Exception as error:
        run.abort(Status.ERROR)
        with suppress(Exception):  # never hide the first error
            error.result = report(run)  # type: ignore[attr-defined]
            error.add_note("zosmooth: the result so far is this exception's `result` attribute.")
        raise
    return report(run)


def _evaluate_round(run: Run, box: BlackBox, deadline: float, show: Callable[[], None]) -> None:
    """Evaluate the pending round, or as much of it as time allows. Closing is always finished."""
    for batch in run.pending():
        with closing(evaluate(box, batch)) as arrivals:
            for places, values in arrivals:
                run.record(places, values)
                show()
                if run.elapsed > deadline and run.status == Status.RUNNING:
                    return


def _wants_stop(callback: Callback, result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    return answer is True or answer is np.True_
