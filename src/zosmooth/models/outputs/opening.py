"""The first differences of a descent: at a spacing that f resolves, and in sizes that it shows."""

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.outputs.frame import Frame
from zosmooth.models.outputs.jacobian import COARSE, ENOUGH, FINEST, probed
from zosmooth.models.outputs.model import OutputModel
from zosmooth.models.survey import UNEVEN, usual_effect
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Rounds, Task

LOOKS = 4
"""The most rounds that this takes."""


def first_look(x: Array, sizes: Array, task: Task) -> Rounds[tuple[OutputModel, Array, float]]:
    """The model at x, the variables' sizes, and the spacing of later differences."""
    guessed, spacing = (sizes == 0) & (task.freedom == task.dim), FINEST
    sizes = np.where(sizes > 0, sizes, 1.0)
    for look in range(LOOKS):
        frame = Frame.at(x, sizes, task)
        model = OutputModel.first((yield from probed(x, frame, spacing, task, gauged=True)), frame)
        slopes = model.latest.jacobian @ frame.axes.T
        shares = _shares(model.latest.row, slopes, task.meaning)
        best = model.spacing(frame, shares)
        if _unmoved(slopes, task.meaning, strictly=not look):
            best = WIDE_PROBE if spacing > FINEST else COARSE
        factors = np.where(guessed, _corrections(shares[:, None] * slopes, ~guessed), 1.0)
        settled = spacing >= ENOUGH * best
        if (settled and (factors == 1).all()) or task.calls_left < 2 * LOOKS * task.freedom:
            break
        sizes, spacing = (sizes * factors, spacing) if settled else (sizes, max(best, COARSE))
    return model, sizes, best


def _shares(row: Array, slopes: Array, meaning: Meaning) -> Array:
    """Weights under which the terms, together, count as much as each limit that is near.

    One that holds with room to spare counts less. Its output may be at a minimum, where curvature
    looks like roughness.
    """
    norms, outputs = np.linalg.norm(slopes, axis=1), row[meaning.limited]
    norms[meaning.limited] += np.minimum(outputs - meaning.low, meaning.high - outputs).clip(0)
    norms[: meaning.terms], norms[meaning.limited.stop :] = norms[: meaning.terms].sum(), 0.0
    return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)


def _unmoved(slopes: Array, meaning: Meaning, *, strictly: bool) -> bool:
    """Whether no number changed; or `strictly`, whether most terms or any limited one did not."""
    still = np.count_nonzero(slopes[: meaning.limited.stop], axis=1) == 0
    if not strictly:
        return bool(still.all())
    return bool(still[: meaning.terms].mean() > 0.5 or still[meaning.limited].any())


def _corrections(slopes: Array, given: BoolArray) -> Array:
    """The factor on each size that gives it the usual effect, if it has far more than that."""
    effects = np.abs(slopes).sum(axis=0)
    usual = usual_effect(effects, given)
    return np.divide(usual, effects, out=np.ones(len(effects)), where=effects > UNEVEN * usual)
