"""The dual of the quadratic program behind a bundle step."""

import numpy as np
from scipy.linalg.lapack import dposv

from zosmooth._types import Array, IntArray

TOLERANCE = 0.01
"""The duality gap, as a share of the objective, at which the weights are good enough."""

BOLD_STEPS = 3
"""So many first iterations drop all negative weights at once; later ones always make progress."""


def least_combination(rows: Array, costs: Array, guess: Array, cuts: int) -> Array:
    """The w >= 0 that minimises `|w @ rows|^2 / 2 + w @ costs` with `sum(w[:cuts]) = 1`.

    Costs must not be negative. This is Wolfe's active-set method, from the weights `guess`. Those
    of the last step are nearly right, so it needs a few Cholesky factorisations where SciPy's
    `nnls`, which cannot be warm-started, takes ten times as long on a large bundle.
    """
    gram, summed = rows @ rows.T, np.zeros(len(rows))
    summed[:cuts] = 1.0
    alone = gram.diagonal()[:cuts] + 2 * costs[:cuts]
    best = int(alone.argmin())
    weights = guess.copy()
    if not (alone[best] and weights[:cuts].any()):
        weights[:], weights[best] = 0.0, 1.0
    if not alone[best]:
        return weights
    # As the sum is fixed, this constant changes nothing, but it makes the matrix positive definite.
    lifted = gram.copy()
    lifted[:cuts, :cuts] += alone[best]
    lifted.flat[:: len(rows) + 1] *= 1 + 1e-13
    sides = np.array([summed, costs - costs[best] * summed])
    weights /= weights @ summed
    active = weights > 0
    active[cuts - 1 :] = True  # the newest cut, and every bound
    for iteration in range(20 + len(rows)):
        (places,) = active.nonzero()
        system, right = lifted.take(places, 0).take(places, 1), sides.take(places, 1)
        _, solved, failed = dposv(system.T, right.T, 1, 1)
        if failed:
            break
        ones, offset = right[0] @ solved
        target = solved @ ((1 + offset) / ones, -1.0)
        if target.min() < 0:
            now = None if iteration < BOLD_STEPS else weights[places]
            weights[places], dropped = _towards(target, now)
            active[places[dropped]] = False
            continue
        weights[places] = target
        gradient = gram @ weights + costs
        wanted = (gradient < (1 - TOLERANCE) * (weights @ gradient) * summed) > active
        if not wanted.any():
            break
        active |= wanted
    return weights / (weights @ summed)


def _towards(target: Array, now: Array | None) -> tuple[Array, IntArray]:
    """Go from `now` towards `target` until a weight is zero, or all the way; and which are zero."""
    (falling,) = (target < 0).nonzero()
    if now is None:
        return np.maximum(target, 0.0), falling
    shares = now[falling] / (now[falling] - target[falling])
    weights = np.maximum(now + shares.min() * (target - now), 0.0)
    dropped = falling[shares == shares.min()]
    weights[dropped] = 0.0
    return weights, dropped
