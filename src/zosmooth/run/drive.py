"""Driving a run to its end with a function that we call ourselves."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np

from zosmooth._checks import one_of, positive
from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.choice import evaluator_for
from zosmooth.evaluation.inline import Inline
from zosmooth.objectives import Objective
from zosmooth.objectives.command import Command, runs_programs, source_of
from zosmooth.objectives.program import ProgramError
from zosmooth.run.changed import vet_program
from zosmooth.run.checkpoint import Checkpoint, resolved
from zosmooth.run.feeding import feeder
from zosmooth.run.interrupts import Shield
from zosmooth.run.position import Reason
from zosmooth.run.progress import progress_bar
from zosmooth.run.report import report
from zosmooth.run.result import Result
from zosmooth.run.setup import Setup
from zosmooth.state import Status
from zosmooth.storage.archive import FilePath

Callback = Callable[[Result], object]


class Options(TypedDict, total=False):
    """The keywords of every entry point that calls f. `minimize` describes them."""

    args: Any
    vectorized: bool
    workers: Any
    timeout: float | None
    on_error: str
    stragglers: str
    asynchronous: bool
    checkpoint: FilePath | None
    log: FilePath | None
    max_time: float | None
    callback: Callback | None
    progress: bool


def drive(objective: Objective, setup: Setup, **options: Unpack[Options]) -> Result:
    """Evaluate the run's rounds until it ends. However it ends, the result so far is kept."""
    _check(options)
    if options.get("stragglers") == "skip":
        setup = setup.skipping_stragglers(options.get("workers"))
    setup = setup.without_waiting() if options.get("asynchronous") else setup
    vectorized, on_error = options.get("vectorized", False), options.get("on_error", "raise")
    objective, reader = _given(objective, options.get("args", ())), setup.goal.reader
    shapes, space = setup.variables.shapes, setup.variables.space
    box = BlackBox(objective, shapes, vectorized, on_error, reader=reader, space=space)
    evaluator = evaluator_for(box, options.get("workers"), options.get("timeout"), setup.task.width)
    lasting = options.get("checkpoint") or options.get("log") or not isinstance(evaluator, Inline)
    source = source_of(objective) if options.get("checkpoint") else ""  # it may read large files
    data = objective.f.data if isinstance(objective.f, Command) else None
    shield = Shield()
    with shield.installed(tidy=bool(lasting)), closing(evaluator):
        checkpoint = Checkpoint(
            replace(setup.on_workers(evaluator.width), source=source, data=data),
            options.get("checkpoint"),
            log=_own_log(objective, options.get("log")),
            vet=partial(vet_program, evaluator),
        )
        run = checkpoint.run
        try:
            with closing(checkpoint):
                _finish(checkpoint, evaluator, shield, options)
        except Exception as error:
            with suppress(Exception):  # never hide the first error
                error.result = report(run)  # type: ignore[attr-defined]
                error.add_note("zosmooth: the result so far is this exception's `result`.")
            raise
    return report(run)


def _check(options: Options) -> None:
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}: see help(zosmooth.minimize)")
    one_of("on_error", options.get("on_error", "raise"), ("raise", "skip"))
    one_of("stragglers", options.get("stragglers", "wait"), ("wait", "skip"))
    callback, max_time = options.get("callback"), options.get("max_time")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    if max_time not in (None, math.inf):
        positive("max_time", max_time)


def _given(objective: Objective, args: Any) -> Objective:
    """The objective with these last arguments. As in SciPy, anything but a tuple is one of them."""
    last = args if isinstance(args, tuple) else (args,)
    if not last:
        return objective
    if runs_programs(objective):
        raise TypeError("a Command takes no args: make them words of the command")
    return objective.mapped(lambda f: lambda *first: f(*first, *last))


def _own_log(objective: Objective, log: FilePath | None) -> FilePath | None:
    """The log, unless the program already writes that very file."""
    theirs = [part.f.log for part in objective.parts() if isinstance(part.f, Command)]
    if log is not None and any(
        each and resolved(each, "log") == resolved(log, "log") for each in theirs
    ):
        return None
    return log


def _finish(checkpoint: Checkpoint, evaluator: Evaluator, shield: Shield, options: Options) -> None:
    """Take the run to its end, and give it a status even if that end is an exception."""
    run, callback = checkpoint.run, options.get("callback")
    run.deadline = time.monotonic() + (options.get("max_time") or math.inf)
    try:
        with progress_bar(run, options.get("progress", False)) as show:
            feed = feeder(checkpoint, evaluator, shield, show)
            while not run.done:
                nit = run.position.nit
                feed(run.deadline if run.reason.status == Status.RUNNING else math.inf)
                if callback and run.position.nit > nit and (reason := _ask(callback, report(run))):
                    run.stop(reason)
                if time.monotonic() > run.deadline and not evaluator.busy:
                    run.stop(Reason(Status.TIME))
    except KeyboardInterrupt:
        run.abort(Reason(Status.INTERRUPTED))
    except BaseException:
        run.abort(Reason(Status.ERROR))
        raise
    cut_short = isinstance(evaluator.failure, ProgramError) and run.reason.status != Status.BUDGET
    if evaluator.failure and cut_short and report(run).status == Status.FAILED:
        raise evaluator.failure


def _ask(callback: Callback, result: Result) -> Reason | None:
    """The reason for which the callback wants the run to stop, if it does."""
    try:
        answer = callback(result)
    except StopIteration:
        answer = True
    if isinstance(answer, Reason):
        return answer
    return Reason(Status.CALLBACK) if answer is True or answer is np.True_ else None
