"""Going on from a checkpoint with a program whose command line or files have changed."""

import math
import warnings

import numpy as np

from zosmooth.evaluation.base import Evaluator, cause_of
from zosmooth.evaluation.black_box import Batch, Delivery
from zosmooth.run.loop import Run

SAME = 1e-9
"""Outputs may differ by this share, as they do when another build rounds otherwise."""


def vet_program(evaluator: Evaluator, run: Run, stored: str) -> None:
    """Warn, and refuse the run if one call at its best point shows another deterministic f."""
    if stored in ("", run.setup.source) or not run.table.nfev:
        return
    source = run.setup.source or "a Python function"
    change = f"The checkpoint was made with another command: {stored}. It is now {source}."
    if (best := run.table.answer) is None:
        warnings.warn(f"{change} No call can show whether f is the same.", stacklevel=2)
        return
    warnings.warn(f"{change} One more call checks f at the best point.", stacklevel=2)
    arrived: list[Delivery] = []
    batch = Batch(np.zeros(1, np.int64), run.setup.variables.to_user(best.x[None]), {})
    evaluator.evaluate(iter([batch]), math.inf, arrived.append)
    (new,) = next(each.rows for each in arrived if len(each.places))
    old, values = best.row[: len(new)], run.setup.goal.reader.values
    if np.allclose(new, old, rtol=SAME, atol=0):
        return
    found = f"f is {values(new[None])[0]:.12g} there, and was {values(old[None])[0]:.12g}"
    outputs = slice(run.table.meaning.terms, None)
    for name, now, was in zip(run.setup.goal.labels(), new[outputs], old[outputs], strict=False):
        if not math.isclose(now, was, rel_tol=SAME):
            found = f"{name} is {now:.12g} there, and was {was:.12g}"
    if evaluator.failure:
        found = f"the call failed: {cause_of(evaluator.failure)}"
    raise ValueError(
        f"The program's outputs at the checkpoint's best point have changed ({found}). The file is "
        "left as it is. Name another checkpoint, and start from this one's answer."
    )
