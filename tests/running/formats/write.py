"""Writes the format fixtures that are missing: `python -m tests.running.formats.write`.

A fixture stands for the files that users have. Once released it is never written again: a new
format gets new files beside it.
"""

from pathlib import Path

import zosmooth as zo
from tests.running.support import Counted, by_function, kinked, raising
from zosmooth.storage.archive import FORMAT

FOLDER = Path(__file__).parent
CALLS = 45
"""The calls in each checkpoint, the last of them in an unfinished round."""

ACSA = zo.Smoothing(zo.methods.ACSA(lr=0.01), gamma=1e-3, batch=4)
COMMON = {"bounds": [(-4, 4)] * 4, "seed": 7, "budget": 200}
RUNS = {"acsa": COMMON | {"method": ACSA}, "default": COMMON}

if __name__ == "__main__":
    for name, options in RUNS.items():
        checkpoint = FOLDER / f"checkpoint-{FORMAT}-{name}.npz"
        if not checkpoint.exists():
            f = Counted(at=CALLS + 1, action=raising(KeyboardInterrupt))
            by_function(f, checkpoint=checkpoint, **options)
            by_function(kinked(), **options).save(FOLDER / f"result-{FORMAT}-{name}.npz")
