"""The default: which scheme runs when the user names none."""

from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.exact.accelerated import Accelerated
from zosmooth.schemes.exact.variable_metric import MOST_VARIABLES
from zosmooth.schemes.noisy import AdaptiveSmoothing
from zosmooth.schemes.polished import Polished
from zosmooth.schemes.saddle.optimistic import Optimistic


def choose(task: Task) -> Scheme:
    """The scheme for a task about which nothing more is known. All of them are heuristics."""
    if task.maximised:
        return Optimistic()
    if task.feedback != "exact":
        return AdaptiveSmoothing()
    return Polished() if task.dim <= MOST_VARIABLES else Accelerated()
