"""The two ways to keep an evaluator at work: a round at a time, or a call at a time."""

import time
import warnings
from collections.abc import Callable

from zosmooth.evaluation.base import Evaluator
from zosmooth.evaluation.black_box import Delivery
from zosmooth.run.checkpoint import Checkpoint
from zosmooth.run.dispatch import Dispatcher
from zosmooth.run.interrupts import Shield


def feeder(
    checkpoint: Checkpoint, evaluator: Evaluator, shield: Shield, show: Callable[[], None]
) -> Callable[[float], None]:
    """A function that takes the run a little further. No call starts after its argument."""
    run = checkpoint.run
    singly = run.setup.task.slack or evaluator.lasting or run.table.pending.calls
    calls = Dispatcher(checkpoint) if singly else None
    evaluator.attach(checkpoint)
    jobs = " ".join(each.job for each in run.table.pending.calls.values() if each.job)
    if jobs and not (evaluator.lasting or run.done):
        warnings.warn(f"The calls of the SLURM jobs {jobs} are made again here.", stacklevel=2)

    def deliver(delivery: Delivery) -> None:
        with shield:
            (calls or checkpoint).record(delivery)
        show()

    def feed(deadline: float) -> None:
        if calls:
            block = evaluator.box.block or 1
            idle = evaluator.idle * (time.monotonic() <= deadline)
            with shield:
                batch = calls.take(idle * block, evaluator.width * block)
            if not run.done and (len(batch.places) or evaluator.busy):
                evaluator.exchange(batch, deliver)
        elif run.entry:
            evaluator.evaluate(run.entry.wanted(run.setup.variables), deadline, deliver)

    return feed
