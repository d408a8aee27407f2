"""Runs NOMAD in a process of its own, since it cannot be interrupted.

For each call of f this script prints x on a line, and reads the value and any constraints. It
imports nothing from the project.
"""

import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TextIO

Function = Callable[[Sequence[float]], list[float]]


def function_behind(pipe: TextIO) -> Function:
    def f(x: Sequence[float]) -> list[float]:
        print(json.dumps(list(x)), file=pipe, flush=True)
        return [float(word) for word in (sys.stdin.readline() or os._exit(1)).split()]

    return f


def nomad(
    f: Function, x0: list[float], bounds: Any, budget: int, seed: int, more: Sequence[str] = ()
) -> None:
    import PyNomad

    def black_box(point: Any) -> int:
        row = f([point.get_coord(i) for i in range(point.size())])
        point.setBBO(" ".join(map(str, row)).encode())
        return int(all(map(math.isfinite, row)))

    settings = [f"MAX_BB_EVAL {budget}", f"SEED {seed}", "DISPLAY_DEGREE 0"]
    settings += more or ["BB_OUTPUT_TYPE OBJ"]
    for name, side in zip(("LOWER_BOUND", "UPPER_BOUND"), bounds or (), strict=False):
        # As an argument, an infinite bound would count as a number and spoil the mesh.
        settings.append(
            f"{name} ( {' '.join(repr(b) if math.isfinite(b) else '-' for b in side)} )"
        )
    PyNomad.optimize(black_box, x0, [], [], settings)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pipe = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # What the peer prints must not enter the pipe.
    nomad(function_behind(pipe), **json.loads(sys.argv[1]))
