"""A second descent at a narrower radius, which measures the bias of smoothing and removes it."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from zosmooth._types import Array
from zosmooth.models.noise.batch import Batch, pairs_after
from zosmooth.models.noise.constants import ROUNDS
from zosmooth.models.noise.curvature import Window
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.outputs.losses import VALUE
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.estimates import gains, mean_and_error
from zosmooth.state import State
from zosmooth.strategies.noisy.adaptive import Adapting, adapted, clarity, least_rise

HEAD_START = 0.35
"""The share of the budget in which the wide descent finds the minimum and learns its metric."""

HELD = 1.5
"""A rise within this factor of the least that the noise allows is at that least, but for chance."""

RATIO, BALANCE = 4.0, 0.3
"""The narrow radius is the first number of times less than the wide one. It is less still if that
would leave it a bias of over one standard error divided by the second."""

SHARES = 0.4, 0.8
"""Of the calls, for the narrow descent: with no sign of bias, and when that is certain."""

SHORT = 0.8
"""The answer goes this share of the way to radius 0, since the far side of a kink is steep."""


@dataclass(frozen=True, kw_only=True)
class Extrapolating(State):
    """x lies on the line through the two descents' answers."""

    wide: Adapting
    narrow: Adapting
    begun: int  # the calls that the wide one had made by then
    rises: Array = field(default_factory=lambda: np.zeros(2))  # of the two, as running means
    bias: float = 0.0  # how much higher f is at the wide one's answer, and the variance of that
    variance: float = 0.0

    @staticmethod
    def of(wide: Adapting, task: Task) -> "Extrapolating":
        young, window = replace(wide.incumbent, age=1.0), Window.empty(task.freedom)
        narrow = replace(wide, incumbent=young, window=window, rise=wide.rise / RATIO, spent=0)
        narrow = narrow.moved(task.domain.project(wide.x), wide.axes / RATIO)
        return Extrapolating(x=wide.x, wide=wide, narrow=narrow, begun=wide.spent)

    @property
    def rows(self) -> Array:
        return self.narrow.rows

    @property
    def spent(self) -> int:
        return self.narrow.spent + self.wide.spent - self.begun

    @property
    def score(self) -> float:
        """The bias in standard errors."""
        return self.bias / math.sqrt(self.variance) if self.variance else 0.0

    @property
    def trust(self) -> float:
        """The share of the bias that is not put down to chance, as James and Stein shrink it."""
        return 1 - 1 / max(self.score, 1) ** 2

    @property
    def ratio(self) -> float:
        return max(RATIO, BALANCE * self.score)


def is_due(wide: Adapting, task: Task) -> bool:
    """Whether the noise holds up the radius of a descent that has settled and sees f's shape.

    Otherwise the radius just shrinks, as it does with shared seeds or with noise that falls with f.
    A loss is taken of the means, unsmoothed.
    """
    held = 0 < wide.rise <= HELD * least_rise(wide, task) and clarity(wide, task) == 1
    return held and task.meaning.loss is VALUE and _has_settled(wide, task)


def _has_settled(wide: Adapting, task: Task, leeway: float = 1.0) -> bool:
    """Whether it has long had no clear win, or has had its share of the budget and none of late.

    One that has seen no bend in f is not at a minimum, and has yet to widen.
    """
    late = wide.spent >= HEAD_START * (wide.spent + task.calls_left)
    old = leeway * wide.incumbent.age >= (ROUNDS / 3 if late else 4 * ROUNDS)
    return old and wide.blindness <= leeway


def extrapolate(state: Extrapolating, task: Task) -> Rounds[Extrapolating | Adapting]:
    """A round of one of the two. The wide one alone goes on if it proves not to have settled."""
    wide, narrow = state.wide, replace(state.narrow, axes=state.wide.axes / state.ratio)
    narrows = narrow.spent <= np.interp(state.trust, [0, 1], SHARES) * state.spent
    own, rival = (narrow, wide) if narrows else (wide, narrow)
    pairs = pairs_after(wide.spent + narrow.spent, task)
    batch = Batch(own.centre, [own.x, rival.x], Ellipsoid(own.axes), pairs, task)
    yield from batch.read()
    own = adapted(own, batch, task, resized=not narrows)
    wide, narrow = (rival, own) if narrows else (own, rival)
    if not _has_settled(wide, task, leeway=3):
        return replace(wide, spent=wide.spent + narrow.spent)

    state = replace(state, wide=wide, narrow=narrow)
    rows = (batch.at_incumbent, batch.at_rival)[:: -1 if narrows else 1]
    bias, error = map(float, mean_and_error(gains(partial(wide.merits, task), *rows)))
    weight = min(1.0, 2 * batch.calls / state.spent)  # so that later calls count more
    state = replace(state, rises=state.rises + weight * ([wide.rise, narrow.rise] - state.rises))
    if not math.isnan(error):
        variance = (1 - weight) ** 2 * state.variance + (weight * error) ** 2
        state = replace(state, bias=state.bias + weight * (bias - state.bias), variance=variance)
    return replace(state, x=task.domain.project(_answer(state)))


def _answer(state: Extrapolating) -> Array:
    """Smoothing shifts a minimum in proportion to f's rise, whether f is kinked there or smooth.

    With no sign of bias, the answer is the mean of the two.
    """
    (high, low), near = state.rises, state.narrow.x
    share = float(np.clip(low / high, 0, 1 / state.ratio)) if high > 0 else 0.0
    beyond = np.interp(state.trust, [0, 1], [-1 / 2, SHORT * share / (1 - share)])
    return near + beyond * (near - state.wide.x)
