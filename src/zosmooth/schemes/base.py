"""What a scheme is, and what it is told about the problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.domains import Domain
from zosmooth.domains.lattice import Lattice
from zosmooth.domains.penalty import Penalty
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import NARROW, Round
from zosmooth.rounds import Rounds as Rounds
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import HUGE_VALUE, State

T = TypeVar("T")

DEFAULT_TOL = 1e-12
"""About all that a value in double precision holds, after the rounding of a long computation."""


def served(rounds: Rounds[T], serve: Callable[[Round], Rounds[Array]]) -> Rounds[T]:
    """Answer each of these rounds by `serve`, which may make other rounds in its place."""
    answer = None
    while True:
        try:
            round = rounds.send(answer)  # type: ignore[arg-type]
        except StopIteration as end:
            return end.value
        answer = yield from serve(round)


def reduced(rounds: Rounds[T], to_values: Callable[[Array], Array]) -> Rounds[T]:
    """Pass on rounds that want values, where rows come back."""

    def serve(round: Round) -> Rounds[Array]:
        return to_values((yield round))

    return served(rounds, serve)


def counted(rounds: Rounds[T]) -> Rounds[tuple[T, int]]:
    """Pass on these rounds, and tell how many calls they had."""
    calls = 0

    def serve(round: Round) -> Rounds[Array]:
        nonlocal calls
        calls += round.size
        return (yield round)

    return (yield from served(rounds, serve)), calls


def together(several: Sequence[Rounds[T]]) -> Rounds[list[T]]:
    """Run these side by side, so that each round holds one of each that has not yet ended."""
    ends: dict[int, T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(several)))
    while True:
        waiting = {}
        for place, answer in answers.items():
            try:
                waiting[place] = several[place].send(answer)
            except StopIteration as end:
                ends[place] = end.value
        if not waiting:
            return [ends[place] for place in sorted(ends)]
        rows = yield Round.joined(list(waiting.values()))
        cuts = np.cumsum([round.size for round in waiting.values()])
        answers = dict(zip(waiting, np.split(rows, cuts[:-1]), strict=True))


@dataclass(frozen=True, kw_only=True)
class Task:
    """The problem as a scheme sees it: `dim` free variables in one flat vector, in `domain`."""

    domain: Domain
    dim: int
    feedback: str
    """"exact", "stochastic" (rows with one seed share their noise) or "noisy" (none do)."""
    rng: np.random.Generator
    """The only source of randomness. The loop sets it from the seed and the step's number."""
    calls_left: int
    """What this step and the later ones may spend. A round that does not fit ends the run."""
    spent: int = 0
    """What the earlier ones have."""
    width: int = 1
    """How many calls run at once, so that a narrower round would waste time."""
    width_given: bool = False
    """Whether the user asked for that width, rather than for so many workers."""
    slack: float = 0.0
    """The share of a round that a scheme should be able to do without, if those calls are slow."""
    asynchronous: bool = False
    """Whether workers that a round leaves idle get extra calls, which enter the table."""
    idle: int = 0
    """How many of those are wanted, if that is what is being asked for and not a step."""
    value: float = math.nan
    """f at the starting point: the mean of two calls."""
    noise: float = 0.0
    """The standard deviation of those two calls; a rough figure."""
    sizes: Array = field(default_factory=lambda: np.empty(0))
    """A typical change along each of the domain's axes; 0 where none is known."""
    horizon: Array = field(default_factory=lambda: np.empty(0))
    """How far along each axis it is worth looking for any change in f."""
    tol: float = DEFAULT_TOL
    """The relative accuracy wanted in f."""
    target: float = -math.inf
    """A value that is good enough."""
    maximised: int = 0
    """How many variables, the last ones, are maximised over rather than minimised."""
    terms: int = 0
    """The number of terms if f is a finite sum."""
    nodes: int = 0
    """The number of nodes if f is shared among a network."""
    penalty: Penalty | None = None
    """A composite's known term. The values that a scheme is sent include it."""
    structured: bool = False
    """Whether the user gave a loss, limits or constraints."""
    equations: bool = False
    """Whether any of those is an equation that calls may break. A yes or no is none."""
    meaning: Meaning = field(default_factory=Meaning)
    """Of a call's row."""
    row: Array | None = None
    """The row at the starting point."""
    lattice: Lattice | None = None
    """If some variables are discrete."""
    explore: bool = False
    """Whether to spend the budget on looking for better minima."""
    calls: Callable[[], tuple[Array, Array]] = lambda: (np.empty((0, 0)), np.empty((0, 1)))
    """Gives the points and rows of the run's table as it was when the step began, by their ids."""
    seeds: Callable[[], Array] = lambda: np.empty(0)
    """Gives the seeds of those calls; NaN for one that had none."""
    pending: Callable[[], Array] = lambda: np.empty((0, 0))
    """Gives the points of the calls that are out with workers now."""
    minima: tuple[Point, ...] = ()
    """Those that exploring has found so far."""
    tries: int = 1
    """How often a call must fail before its point counts as undefined; 1 if none has failed."""
    failing: bool = False
    """Whether the latest round failed entirely."""

    @property
    def fill(self) -> int:
        """The width to which a default fills its rounds; 0 if that must not change the run."""
        return self.width if self.width > NARROW else 0

    @property
    def overlap(self) -> int:
        """The spare calls with which a round keeps every worker busy until it ends."""
        return (self.width - 1) * self.asynchronous

    @property
    def freedom(self) -> int:
        """The number of independent directions within the domain."""
        return self.domain.freedom(self.dim)

    @property
    def real_freedom(self) -> int:
        """The same, without the discrete variables."""
        return self.freedom - (int(self.lattice.discrete.sum()) if self.lattice else 0)


class Scheme(ABC):
    """A complete zeroth-order algorithm: it asks for rounds of points and sees their values.

    It never calls f, does no I/O and changes nothing in place. A step must depend only on its
    state, its task and the values that it is sent, because resuming a run replays the last step.
    """

    @property
    def takes_rows(self) -> bool:
        """Whether it is sent each call's whole row, and not just the value."""
        return False

    @abstractmethod
    def start(self, x0: Array, task: Task) -> State:
        """The state before the first step."""

    @abstractmethod
    def step(self, state: Any, task: Task) -> Rounds[State]:
        """Yield one round or more, then return the next state."""

    def fitted(self, task: Task) -> "Scheme":
        """The scheme to run on this task. Raises, before any call, if the two do not suit."""
        return self

    def calibration(self, state: Any) -> tuple[Array, Array] | None:
        """What this state knows of the units and the tolerances of the limits."""
        return None

    def minima(self, state: Any) -> tuple[Point, ...]:
        """The distinct minima that this state has found, from best to worst."""
        return ()

    def describe(self) -> str:
        """One line for the result's `method`."""
        return repr(self)

    def describe_run(self, state: Any) -> str:
        """The same, where it depends on what the run has done."""
        return self.describe()


class Estimating(Scheme):
    """A scheme for a random f that keeps track of its answer's value. It is sent whole rows."""

    @property
    def takes_rows(self) -> bool:
        return True

    @abstractmethod
    def estimate(self, state: Any, meaning: Meaning) -> Estimate:
        """What the calls so far say of f at this state's x."""

    @abstractmethod
    def close(self, state: Any, x0: Array, task: Task) -> Rounds[Estimate]:
        """The final answer with its gain over x0, for the calls that are left."""

    @abstractmethod
    def inside(self, state: Any, margins: Array, tried: Sequence[Estimate], task: Task) -> Array:
        """The best point that it expects to keep the limits by these margins.

        `tried` is what fresh calls have shown of its earlier suggestions, the latest last.
        """


def with_rows(scheme: Scheme, state: State, task: Task) -> Rounds[State]:
    """A step of the scheme, which is sent whole rows even if it takes only their values."""
    rounds = scheme.step(state, task)
    if scheme.takes_rows:
        return rounds
    return reduced(rounds, lambda rows: task.meaning.values(rows).clip(-HUGE_VALUE, HUGE_VALUE))
