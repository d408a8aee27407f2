"""zosmooth's own time for a step, as the terms grow in number."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import qr

import zosmooth as zo
from benchmarks.options import Options, Row
from benchmarks.report import table

TITLE = "Own time with many terms"

DIM, GRADIENTS = 50, 6
COUNTS, LOSSES = (1_000, 10_000, 100_000), ("squares", "l1", "linf")


def measure(options: Options) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for count in COUNTS[:1] if options.quick else COUNTS:
        features = rng.standard_normal((count, DIM)) / DIM**0.5
        data = np.sinh(features @ rng.standard_normal(DIM)) + rng.standard_t(5, count)
        seconds = min(_factorisation(features) for _ in range(5))
        for loss in LOSSES:
            yield {"loss": loss, "terms": count, "qr": seconds, "step": _step(features, data, loss)}


def _factorisation(matrix: np.ndarray) -> float:
    start = time.perf_counter()
    qr(matrix, mode="raw")
    return time.perf_counter() - start


def _step(features: np.ndarray, data: np.ndarray, loss: str) -> float:
    optimizer = zo.Optimizer(np.full(DIM, 0.3), loss=loss, budget=GRADIENTS * DIM, seed=0)
    own = 0.0
    while not optimizer.done:
        terms = np.sinh(optimizer.ask() @ features.T) - data
        start = time.perf_counter()
        optimizer.tell(terms)
        own += time.perf_counter() - start
    return own / optimizer.result.nit


def render(results: pd.DataFrame, images: Path) -> str:
    cells = results.apply(lambda r: f"{r.step:.3g} s ({r.step / r.qr:.0f} QRs)", axis=1)
    grid = results.assign(cell=cells).pivot(index="terms", columns="loss", values="cell")
    return (
        f"The mean time of a step, without f's, over the first {GRADIENTS}d calls of a nonlinear "
        f"regression at d = {DIM}, on one thread; and that time in QR factorisations of the "
        "Jacobian (Householder's, without forming Q).\n\n"
        + table(["terms", *grid.columns], grid.itertuples())
    )
