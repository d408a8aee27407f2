"""Which default runs when the user names no method. A network has its own, in `decentralized/`."""

from zosmooth.models.constants import MOST_FOR_FIT
from zosmooth.schemes.base import Scheme, Task
from zosmooth.strategies.discrete.dithered import Dithered
from zosmooth.strategies.fallbacks import deterministic
from zosmooth.strategies.modelled.method import Modelled
from zosmooth.strategies.noisy.method import FittedSmoothing
from zosmooth.strategies.noisy.opening import Opened
from zosmooth.strategies.noisy.restarts import Restarted
from zosmooth.strategies.noisy.validation import Validated
from zosmooth.strategies.restarts.exploring import Explored
from zosmooth.strategies.restarts.mixed import Mixed
from zosmooth.strategies.saddle import Optimistic

STATE_VERSION = 2
"""Raise it with any change to what a strategy's state holds or means. A checkpoint's state is then
thrown away, and the default starts again from the table."""


def choose(task: Task) -> Scheme:
    if task.maximised:
        return Optimistic()
    if task.feedback != "exact":
        descent = Dithered(FittedSmoothing()) if task.lattice else FittedSmoothing()
        return Validated(Opened(Restarted(descent) if task.explore else descent))
    local = Mixed(deterministic(task)) if task.lattice else deterministic(task)
    descents = Explored(local) if task.explore else local
    return Modelled(descents) if task.dim <= MOST_FOR_FIT else descents
