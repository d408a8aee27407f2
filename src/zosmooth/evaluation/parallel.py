"""Which kind of workers serves `workers` and `timeout`."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from numbers import Real
from typing import Any

from loky import cpu_count

from zosmooth._checks import whole
from zosmooth.evaluation.base import Evaluator, Site
from zosmooth.evaluation.black_box import BlackBox
from zosmooth.evaluation.cluster import Cluster
from zosmooth.evaluation.executors import Borrowed
from zosmooth.evaluation.mapped import Mapped
from zosmooth.evaluation.pool import Pool
from zosmooth.evaluation.programs import Programs, in_blocks
from zosmooth.evaluation.slurm import submitit
from zosmooth.evaluation.system import allow_files_for
from zosmooth.objectives.command import runs_programs
from zosmooth.rounds import NARROW

MAX_WORKERS = 1024


def parallel_evaluator(box: BlackBox, workers: Any, timeout: float | None, width: int) -> Evaluator:
    own = workers is None or isinstance(workers, Real)
    if runs_programs(box.objective):
        box, timeout = in_blocks(box, timeout), None
        if own:
            return Programs(box, _count(workers))
        if isinstance(workers, ThreadPoolExecutor):
            return Programs(box, max(allow_files_for(_size(workers)), width), workers)
    if isinstance(workers, Site):
        return workers._evaluator(box, timeout)
    if submitit.is_executor(workers):
        return submitit.evaluator(box, workers, timeout, width)
    if workers is None:
        return Pool(box, 1, timeout)
    evaluator = Pool(box, _count(workers), timeout) if own else _lent(box, workers, timeout, width)
    # On few workers a vectorised f gets the same blocks of rows, and so rounds alike.
    evaluator.box = replace(box, pieces=max(evaluator.width, NARROW))
    return evaluator


def _count(workers: Any) -> int:
    if workers == -1:
        return allow_files_for(cpu_count())
    count = 1 if workers is None else whole("workers", workers)
    if count > MAX_WORKERS:
        raise ValueError(f"workers={count} is above the limit of {MAX_WORKERS}: use a Dask cluster")
    return allow_files_for(count)


def _lent(box: BlackBox, workers: Any, timeout: float | None, width: int) -> Evaluator:
    if hasattr(workers, "scheduler_address") and hasattr(workers, "get_client"):  # Dask's cluster
        workers = workers.get_client()
    is_dask = hasattr(workers, "gather") and hasattr(workers, "nthreads")
    if not (is_dask or isinstance(workers, Executor) or callable(workers)):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures executor, a function like "
            f"map, zo.Slurm, or a Dask client or cluster, not {workers!r}"
        )
    if timeout is not None:
        raise ValueError(
            f"timeout cannot be enforced on a {type(workers).__name__}, which has no way to end a "
            "call. Pass a number as workers, make f a zo.Command, or let f limit its own time."
        )
    if is_dask:
        return Cluster(box, workers, width)
    if not isinstance(workers, Executor):
        return Mapped(box, workers, width)
    return Borrowed(box, workers, max(_size(workers), width))


def _size(executor: Executor) -> int:
    """Executors have no public size. The standard ones and loky use one name, mpi4py the other."""
    size = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return size or cpu_count()
