"""Speed on worker processes, and the cost of a checkpoint."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.problems import Instance
from benchmarks.problems.tuning import lad
from benchmarks.report import table
from benchmarks.solvers import cma_strategy
from benchmarks.timing import seconds
from zosmooth._types import Array
from zosmooth.evaluation.black_box import Batch, BlackBox
from zosmooth.evaluation.pool import Pool
from zosmooth.objectives import Objective

TITLE = "Workers and checkpoints"

DIM, BUSY, SLEEP = 64, 0.01, 0.05


def measure(options: Options) -> Iterator[Row]:
    dim, workers, gap = (4, 4, 0.3) if options.quick else (DIM, 32, 1e-3)
    instance = lad(dim, np.random.default_rng(0))
    for count in None, 2:
        f, budget = _slowed(instance, _spin()), 50 if options.quick else 2000
        yield _ours(f"busy, {count or 'no'} workers", instance, f, budget=budget, workers=count)

    f = _slowed(instance, lambda: time.sleep(SLEEP))
    yield _ours("zosmooth", instance, f, gap, workers=workers)
    for population in None, workers, 2 * workers:
        yield _pycma(instance, f, gap, workers, population)

    cheap = {
        "method": zo.Smoothing(zo.methods.Adam(lr=0.01), batch=16),
        "budget": 5000 if options.quick else 500_000,
    }
    f = _slowed(instance, lambda: None)
    yield _ours("no checkpoint", instance, f, **cheap)
    with TemporaryDirectory() as folder:
        yield _ours("checkpoint", instance, f, checkpoint=Path(folder, "run.npz"), **cheap)


def _spin() -> Callable[[], None]:
    def spin() -> None:
        end = time.thread_time() + BUSY
        while time.thread_time() < end:
            pass

    return spin


def _slowed(instance: Instance, delay: Callable[[], None]) -> Callable[[Array], float]:
    """A closure, as in a user's script: the workers need not import the benchmark."""
    rows = instance.f

    def f(x: Array) -> float:
        delay()
        return rows(x[None])[0]

    return f


def _ours(case: str, instance: Instance, f: Callable, gap: float = 0.0, **options: object) -> Row:
    results: list[zo.Result] = []
    if gap:
        options["callback"] = lambda result: instance.gap(result.fun) <= gap
    wall = seconds(lambda: results.append(zo.minimize(f, instance.x0, seed=0, **options)))
    history, reached = results[0].history, instance.gap(results[0].fun) <= gap
    sizes = np.diff(history["nfev"], prepend=0)
    return _row(case, wall, sizes, history["time"], options.get("workers") or 1, reached)


def _pycma(instance: Instance, f: Callable, gap: float, workers: int, size: int | None) -> Row:
    strategy = cma_strategy(instance.x0, 0, **({"popsize": size} if size else {}))
    began, sizes, ends, best = time.perf_counter(), [], [], np.inf
    with closing(Pool(BlackBox(Objective(f), (instance.x0.shape,)), workers, None)) as pool:
        while instance.gap(best) > gap and sum(sizes) < 1000 * len(instance.x0):
            points = strategy.ask()
            values = _on_pool(pool, np.array(points))
            strategy.tell(points, values.tolist())
            best = min(best, values.min())
            sizes.append(len(points))
            ends.append(time.perf_counter())
    wall, case = time.perf_counter() - began, f"pycma, population {strategy.popsize}"
    return _row(case, wall, np.array(sizes), np.array(ends), workers, instance.gap(best) <= gap)


def _on_pool(pool: Pool, points: Array) -> Array:
    values, batch = np.empty(len(points)), Batch(np.arange(len(points)), points, {})
    pool.evaluate(iter([batch]), np.inf, lambda new: values.put(new.places, new.rows))
    return values


def _row(case: str, wall: float, sizes: Array, ends: Array, workers: int, reached: bool) -> Row:
    waves, middle = np.ceil(sizes / workers), (len(sizes) - 1) // 2
    return {
        "case": case,
        "seconds": wall,
        "calls": int(sizes.sum()),
        "rounds": len(sizes),
        "workers": workers,
        "waves": int(waves.sum()),
        "late_wave_seconds": float((ends[-1] - ends[middle]) / waves[middle + 1 :].sum()),
        "reached": bool(reached),
    }


def render(results: pd.DataFrame, images: Path) -> str:
    wall = results.groupby("case").seconds.first()
    speed_up = wall["busy, no workers"] / wall["busy, 2 workers"]
    sleeping = results[results.case.str.match("zosmooth|pycma")]
    sleeping = sleeping.assign(ratio=sleeping.seconds / (SLEEP * sleeping.waves))
    sleeping = sleeping.assign(late=sleeping.late_wave_seconds / SLEEP)
    rows = [
        [r.case, "yes" if r.reached else "no", r.calls, r.rounds, r.seconds, r.ratio, r.late]
        for r in sleeping.itertuples()
    ]
    header = ["solver", "reached it", "calls", "rounds", "seconds", "ratio", "ratio, second half"]
    ours = sleeping.iloc[0]
    return (
        f"Least absolute deviations at d = {DIM}, one seed. Every time includes starting and "
        "ending the workers.\n\n"
        f"With a call that computes for {1000 * BUSY:g} ms, 2 workers are {speed_up:.3g} times as "
        "fast as none.\n\n"
        f"The time to gap 1e-3, within 1000d calls, when a call sleeps for {1000 * SLEEP:g} ms. "
        f"Both solvers use zosmooth's pool of {ours.workers} processes. Perfect scheduling takes "
        "one call's time for each full or partial wave of a round; the ratio is to that. The "
        "second half of the rounds leaves out the workers' start.\n\n"
        f"{table(header, rows)}\n\n"
        "With no delay in f, a checkpoint makes a run take "
        f"{wall['checkpoint'] / wall['no checkpoint']:.3g} times as long."
    )
