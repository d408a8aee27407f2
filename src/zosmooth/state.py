"""What a method or scheme remembers between steps, and the reasons for which a run ends."""

from dataclasses import dataclass
from enum import IntEnum

from zosmooth._types import Array

HUGE_VALUE, HUGE_POINT = 1e100, 1e50
"""Past these a run has left for infinity. Stopping there keeps every square finite."""

LARGEST_WHOLE = 2**53
"""Beyond this, floats skip whole numbers."""


class Status(IntEnum):
    """Why a run ended. The numbers never change; 99 is SciPy's for a stop by the callback."""

    RUNNING = -1
    CONVERGED = 0
    COMPLETED = 1
    BUDGET = 2
    TIME = 3
    FLAT = 4
    UNBOUNDED = 5
    DIVERGED = 6
    FAILED = 7
    INTERRUPTED = 8
    ERROR = 9
    FIXED = 10
    TARGET = 11
    PLATEAU = 12
    STALLED = 13
    INFEASIBLE = 14
    TOO_NOISY = 15
    CALLBACK = 99

    @property
    def success(self) -> bool:
        return self in (Status.CONVERGED, Status.COMPLETED, Status.FIXED, Status.TARGET)

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.RUNNING: "The run has not ended.",
    Status.CONVERGED: "Converged: nothing better was found near the answer.",
    Status.COMPLETED: "Completed every planned step.",
    Status.BUDGET: "The budget of calls is spent. A larger budget may improve the answer.",
    Status.TIME: "The time limit was reached. A larger max_time may improve the answer.",
    Status.FLAT: "f had the same value at every point tried: it may be constant, or ignore x.",
    Status.UNBOUNDED: (
        f"f seems to be unbounded below: it passed {-HUGE_VALUE:g}, or x passed its limit of "
        f"{HUGE_POINT:g} (for an integer, 2**53). Check its sign, or give bounds."
    ),
    Status.DIVERGED: (
        f"The method diverged: x passed its limit of {HUGE_POINT:g}. Give it a smaller step, or "
        "give bounds."
    ),
    Status.FAILED: (
        "f kept failing: it or a constraint returned NaN or infinity, or its calls were lost. "
        "Check that it still runs, and that it is defined at and around x."
    ),
    Status.INTERRUPTED: "Interrupted; this is the result so far.",
    Status.ERROR: "An exception ended the run; this is the result so far.",
    Status.FIXED: "The domain holds a single point, so there was nothing to choose.",
    Status.TARGET: "The target value was reached.",
    Status.PLATEAU: (
        "Ended on a plateau: f no longer changes as some variable goes on. Either many points are "
        "equally good, or the minimum lies elsewhere. Try another x0, or bounds that keep the "
        "variables where they matter."
    ),
    Status.STALLED: (
        "Stalled: descents from nearby points end at different values, so the answer may not be a "
        "minimum. f is rough there, or has a very narrow valley or a wall of failures. More "
        "accurate values, a smaller penalty weight or bounds for the wall may help."
    ),
    Status.INFEASIBLE: "No point was found that keeps every limit; this is the least infeasible.",
    Status.TOO_NOISY: (
        "Completed every planned step, but f is noisier than the plan assumes, so the guarantee is "
        "void. Wrap f in zo.Noisy, and give zo.plan feedback='noisy' and the noise."
    ),
    Status.CALLBACK: "The callback stopped the run.",
}


@dataclass(frozen=True, kw_only=True)
class State:
    """The base of every state. `x` is the current answer; a `status` other than RUNNING ends it.

    Fields hold arrays, numbers, strings, None, tuples of these and other states, so that a
    checkpoint can store them as data. A step returns a new state and leaves the old one, arrays
    included, as it was: a run that is cut short at any moment still has a whole state to save.
    """

    x: Array
    status: Status = Status.RUNNING
