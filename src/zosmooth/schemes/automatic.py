"""The default: which scheme runs when the user names none."""

from zosmooth.methods import Adam
from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.smoothing import Smoothing
from zosmooth.schemes.variable_metric import VariableMetric


def choose(task: Task) -> Scheme:
    """The scheme for a task about which nothing more is known. All of them are heuristics."""
    if task.feedback != "exact":
        return Smoothing(Adam(lr=0.01), gamma=min(0.1, task.domain.inradius(task.dim) / 9 or 0.1))
    return VariableMetric()
