"""The default: which scheme runs when the user names none."""

from zosmooth.defaults.accelerated import Accelerated
from zosmooth.defaults.bundle.variable_metric import MOST_VARIABLES
from zosmooth.defaults.noisy import AdaptiveSmoothing
from zosmooth.defaults.polished import Polished
from zosmooth.defaults.saddle.optimistic import Optimistic
from zosmooth.schemes.base import Scheme, Task


def choose(task: Task) -> Scheme:
    """The scheme for a task about which nothing more is known. All of them are heuristics."""
    if task.maximised:
        return Optimistic()
    if task.feedback != "exact":
        return AdaptiveSmoothing()
    return Polished() if task.dim <= MOST_VARIABLES else Accelerated()
