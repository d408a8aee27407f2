"""Which default runs when the user names no method."""

from collections.abc import Callable

from zosmooth.defaults.discrete.dithered import Dithered
from zosmooth.defaults.discrete.scheme import Mixed
from zosmooth.defaults.exact.bundle.method import VariableMetric
from zosmooth.defaults.exact.descent import MOST_VARIABLES
from zosmooth.defaults.exact.limited.handover import Handover
from zosmooth.defaults.exact.relay import Relay
from zosmooth.defaults.exact.scheme import Checked
from zosmooth.defaults.explore.scheme import Explored
from zosmooth.defaults.noisy import FittedSmoothing
from zosmooth.defaults.saddle.optimistic import Optimistic
from zosmooth.schemes.base import Scheme, Task

STATE_VERSION = 1
"""Raise it with any change to what a default's state holds or means. A checkpoint's state is then
thrown away, and the default starts again from the table."""

MOST_FOR_DENSE = 64
"""At about this size, starting with a limited metric saves as many calls as it costs."""

DEFAULTS: list[tuple[Callable[[Task], bool], Scheme]] = [
    (lambda task: task.maximised > 0, Optimistic()),
    (lambda task: task.feedback != "exact", FittedSmoothing()),
    (lambda task: task.structured and task.dim <= MOST_VARIABLES, Checked(Relay())),
    (lambda task: task.dim > MOST_FOR_DENSE, Checked(Handover())),
    (lambda task: True, Checked(VariableMetric())),
]
"""The first whose condition holds is chosen. A network has its own, in `decentralized/`."""


def choose(task: Task) -> Scheme:
    scheme = next(scheme for suits, scheme in DEFAULTS if suits(task))
    if isinstance(scheme, Checked):
        local = Mixed(scheme) if task.lattice else scheme
        return Explored(local) if task.explore else local
    if task.lattice and isinstance(scheme, FittedSmoothing):
        return Dithered(scheme)
    return scheme
