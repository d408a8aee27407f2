"""Small problems with several outputs, whose answers are known."""

import numpy as np

TIMES = np.linspace(0, 4, 15)
TRUTH = np.array([3.0, 0.7, 0.5])

HS71_START, HS71_BOUNDS, HS71_MINIMUM = [1, 5, 5, 1], [(1, 5)] * 4, 17.0140173
HS71_LIMITS = {"product": (25, None), "radius": (40, 40)}


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2]


def residuals(x):
    return decay(x) - decay(TRUTH)


def hs71(x):
    """Hock and Schittkowski's problem 71."""
    return x[0] * x[3] * x[:3].sum() + x[2], {"product": x.prod(), "radius": x @ x}


def disc(x):
    """With the limit (None, 1), the minimum is -sqrt(2)."""
    return x[0] + x[1], [x @ x]


def table(rows=40, dim=4, seed=0):
    rng = np.random.default_rng(seed)
    features = rng.standard_normal((rows, dim))
    return features, features @ rng.standard_normal(dim) + rng.standard_t(2, rows)


class Recorded:
    def __init__(self, f):
        self.f, self.points = f, []

    def __call__(self, x):
        self.points.append(x)
        return self.f(x)
