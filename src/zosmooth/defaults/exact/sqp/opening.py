"""The first differences of a descent: at a spacing that f resolves, and in sizes that it shows."""

import numpy as np

from zosmooth._types import Array, BoolArray
from zosmooth.defaults.exact.descent import Descent
from zosmooth.defaults.exact.sqp.frame import Frame
from zosmooth.defaults.exact.sqp.jacobian import COARSE, ENOUGH, FINEST, WIDEST, differences
from zosmooth.defaults.exact.sqp.knowledge import Knowledge
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Rounds, Task

LOOKS = 4
"""The most rounds that this takes."""

UNEVEN = 1e3
"""A size that was a mere guess is corrected if its effect is this many times off the usual one."""


def first_look(at: Descent, task: Task) -> Rounds[tuple[Knowledge, Array, float]]:
    """What is known at the point, the variables' sizes, and the spacing of later differences."""
    guessed, spacing = (at.sizes == 0) & (task.freedom == task.dim), FINEST
    sizes = np.where(at.sizes > 0, at.sizes, 1.0)
    for look in range(LOOKS):
        frame = Frame.at(at.x, sizes, task)
        known = Knowledge.first(
            (yield from differences(at.x, frame, spacing, task, gauged=True)), frame
        )
        slopes = known.model.jacobian @ frame.axes.T
        shares = _shares(slopes, task.meaning)
        best = known.spacing(frame, shares)
        if _unmoved(slopes, task.meaning, strictly=not look):
            best = WIDEST if spacing > FINEST else COARSE
        factors = np.where(guessed, _corrections(shares[:, None] * slopes, ~guessed), 1.0)
        settled = spacing >= ENOUGH * best
        if (settled and (factors == 1).all()) or task.calls_left < 2 * LOOKS * task.freedom:
            break
        sizes, spacing = (sizes * factors, spacing) if settled else (sizes, max(best, COARSE))
    return known, sizes, best


def _shares(slopes: Array, meaning: Meaning) -> Array:
    """Weights under which the terms, together, count as much as each limited number."""
    norms = np.linalg.norm(slopes, axis=1)
    norms[: meaning.terms], norms[meaning.limited.stop :] = norms[: meaning.terms].sum(), 0.0
    return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)


def _unmoved(slopes: Array, meaning: Meaning, *, strictly: bool) -> bool:
    """Whether no number changed; or `strictly`, whether most terms or any limited one did not."""
    still = np.count_nonzero(slopes[: meaning.limited.stop], axis=1) == 0
    if not strictly:
        return bool(still.all())
    return bool(still[: meaning.terms].mean() > 0.5 or still[meaning.limited].any())


def _corrections(slopes: Array, known: BoolArray) -> Array:
    """The factor on each size that gives it the usual effect, if it has far more than that."""
    effects = np.abs(slopes).sum(axis=0)
    shown = effects > 0
    if not shown.any():
        return np.ones(len(effects))
    usual = np.sort(effects[shown & known] if (shown & known).any() else effects[shown])
    ratios = np.divide(usual[len(usual) // 2], effects, out=np.ones(len(effects)), where=shown)
    return np.where(ratios < 1 / UNEVEN, ratios, 1.0)
