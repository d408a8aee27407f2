import numpy as np
import pytest

import zosmooth as zo
from zosmooth.strategies.checked import Checked
from zosmooth.strategies.limited import LimitedMemory

METHODS = {
    "default": None,
    "large-d default": Checked(LimitedMemory()),
    "adam": zo.Smoothing(zo.methods.Adam(lr=0.02), gamma=1e-3, batch=2),
    "descent": zo.Smoothing(zo.methods.MirrorDescent(0.02), estimator="forward", batch=4),
    "accelerated": zo.Smoothing(
        zo.methods.ACSA(2e-4), gamma=1e-3, batch=3, directions="orthogonal"
    ),
}


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


def ask_and_tell(f, x0, **settings):
    optimizer = zo.Optimizer(x0, **settings)
    while not optimizer.done:
        optimizer.tell([f(x) for x in optimizer.ask()])
    return optimizer.result


def vectorized(f, x0, **settings):
    return zo.minimize(lambda X: np.array([f(x) for x in X]), x0, vectorized=True, **settings)


@pytest.fixture(params=[zo.minimize, ask_and_tell, vectorized])
def run(request):
    """Each way in."""
    return request.param
