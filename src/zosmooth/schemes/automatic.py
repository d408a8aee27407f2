"""The default: which scheme runs when the user names none."""

from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.noisy import AdaptiveSmoothing
from zosmooth.schemes.variable_metric import VariableMetric


def choose(task: Task) -> Scheme:
    """The scheme for a task about which nothing more is known. All of them are heuristics."""
    if task.feedback != "exact":
        return AdaptiveSmoothing()
    return VariableMetric()
