"""Writes the format fixtures that are missing: `python -m tests.running.formats.write`.

A fixture stands for the files that users have. Once released it is never written again: a new
format gets new files beside it.
"""

from pathlib import Path

import numpy as np

import zosmooth as zo
from tests.running.formats import runs
from tests.running.support import Counted, by_function, kinked, raising
from zosmooth.storage.archive import FORMAT

FOLDER = Path(__file__).parent
CALLS = 45
"""The calls in each checkpoint, the last of them in an unfinished round."""

ACSA = zo.Smoothing(zo.methods.ACSA(lr=0.01), gamma=1e-3, batch=4)
COMMON = {"bounds": [(-4, 4)] * 4, "seed": 7, "budget": 200}
RUNS = {"acsa": COMMON | {"method": ACSA}, "default": COMMON}
ROWS = COMMON | {"loss": "l1", "limits": {"peak": (None, 2), "sums": (-3, 3)}}


def with_rows():
    """Terms and outputs, some with kinks. A closure, which a worker gets by value."""
    return lambda x: (
        np.append(x - [1, -2, 3, 0.5], abs(x[0] - x[3])),
        {"peak": np.abs(x).max(), "sums": x[:2] ** 2 + x[2:]},
    )


NAMED = {"R": zo.Real(10, 1, 1e4, log=True), "n": zo.Integer(2, 0, 9), "m": zo.Choice(["a", "b"])}
EXPLORING = {"explore": True, "seed": 7, "budget": 400}


def by_name(x):
    return abs(np.log(x["R"] / 470)) + abs(x["n"] - 7) + (x["m"] == "a")


if __name__ == "__main__":
    for name, options in RUNS.items():
        checkpoint = FOLDER / f"checkpoint-{FORMAT}-{name}.npz"
        if not checkpoint.exists():
            f = Counted(at=CALLS + 1, action=raising(KeyboardInterrupt))
            by_function(f, checkpoint=checkpoint, **options)
            by_function(kinked(), **options).save(FOLDER / f"result-{FORMAT}-{name}.npz")
    if not (checkpoint := FOLDER / f"rows-{FORMAT}.npz").exists():
        f = Counted(with_rows(), CALLS + 1, raising(KeyboardInterrupt))
        by_function(f, checkpoint=checkpoint, **ROWS)
    if not (checkpoint := FOLDER / f"named-{FORMAT}.npz").exists():
        f = Counted(by_name, CALLS + 1, raising(KeyboardInterrupt))
        zo.minimize(f, NAMED, checkpoint=checkpoint, **EXPLORING)
    for name, stored in (runs.UNFINISHED | runs.FINISHED | {"failed": runs.FAILED}).items():
        if not (checkpoint := FOLDER / f"{name}-{FORMAT}.npz").exists():
            stored.write(checkpoint)
    if not (checkpoint := FOLDER / f"half-told-{FORMAT}.npz").exists():
        np.savetxt(checkpoint.with_suffix(".txt"), runs.write_half_told(checkpoint))
