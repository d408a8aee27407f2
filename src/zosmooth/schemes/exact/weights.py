"""The quadratic program behind a bundle step."""

import numpy as np
from scipy.linalg.lapack import dposv

from zosmooth._types import Array

TOLERANCE = 0.01
"""The duality gap, as a share of the objective, at which the weights are good enough."""


def least_combination(rows: Array, costs: Array, guess: Array) -> Array:
    """Weights w on the simplex that minimise `|w @ rows|^2 / 2 + w @ costs`, for costs >= 0.

    Wolfe's active-set method, from the weights `guess`. Those of the last step are nearly right,
    so it needs a few Cholesky factorisations where SciPy's `nnls`, which cannot be warm-started,
    takes ten times as long on a large bundle. Every iterate is feasible and no worse than the last.
    """
    gram = rows @ rows.T
    squares = gram.diagonal()
    best = int((squares + 2 * costs).argmin())
    lift = squares[best] + costs[best]
    weights = guess / guess.sum() if lift and guess.any() else 1.0 * (np.arange(len(rows)) == best)
    if not lift:
        return weights
    # On the simplex a constant changes nothing, and here it makes the matrix positive definite.
    lifted = gram + lift
    lifted.flat[:: len(rows) + 1] *= 1 + 1e-13
    sides = np.array([np.ones(len(rows)), costs - costs[best]])
    active = weights > 0
    active[-1] = True
    for _ in range(20 + len(rows)):
        (places,) = active.nonzero()
        system = lifted.take(places, 0).take(places, 1)
        _, solved, failed = dposv(system.T, sides.take(places, 1).T, 1, 1, 1)
        if failed:
            break
        ones, pushes = solved.sum(axis=0)
        target = solved @ ((1 + pushes) / ones, -1.0)
        if target.min() < 0:  # go towards it until a weight reaches zero, and drop that one
            now = weights[places]
            falling = (target < 0).nonzero()[0]
            shares = now[falling] / (now[falling] - target[falling])
            share = shares.min()
            gone = places[falling[shares == share]]
            weights[places] = np.maximum(now + share * (target - now), 0.0)
            weights[gone], active[gone] = 0.0, False
            continue
        weights[places] = target
        pulls = gram @ weights + costs
        wanted = (pulls < (1 - TOLERANCE) * (weights @ pulls)) & ~active
        if not wanted.any():
            break
        active |= wanted
    return weights / weights.sum()
