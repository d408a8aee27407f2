"""Ask and tell: the same loop, with the user making the calls."""

import weakref
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._checks import whole
from zosmooth.calls.goal import Goal
from zosmooth.evaluation.black_box import Batch
from zosmooth.objectives import Objective, as_objective
from zosmooth.objectives.base import Labels
from zosmooth.outputs.losses import Loss
from zosmooth.outputs.objectives import Objectives
from zosmooth.planning.plan import Plan
from zosmooth.run.checkpoint import Checkpoint
from zosmooth.run.desks import Places, Tickets
from zosmooth.run.interrupts import Shield
from zosmooth.run.matching import is_one_point, numbers_of
from zosmooth.run.report import report
from zosmooth.run.result import Result
from zosmooth.run.setup import Seed, Setup
from zosmooth.schemes.base import Scheme
from zosmooth.storage.archive import FilePath
from zosmooth.variables.flat import Variables

_CLOSED = (
    "The Optimizer was closed before the run ended; this is the result so far. With a checkpoint, "
    "the same call goes on from here."
)


class Optimizer:
    """Minimise with a loop of your own. With the same seed it makes the run that `minimize` does.

    >>> import numpy as np, zosmooth as zo
    >>> opt = zo.Optimizer([0, 0], seed=0)
    >>> while not opt.done:
    ...     opt.tell([np.abs(x - [1, 2]).sum() for x in opt.ask()])
    >>> opt.result.x.round(6)
    array([1., 2.])

    The arguments are those of `minimize`. `objective` says what kind of f you evaluate, such as
    `Stochastic(f)`; it is never called. `samples` then holds f's last argument for each point.

    A round may also be handed out and told in parts, in any order: see `ask` and `tell`.

    With `asynchronous`, `ask(n)` gives n new points whatever is still out, until the budget is
    handed out, and `tell` takes points that were never asked for.

    With `objectives`, their number or names, it makes the run of `pareto`.

    With `y0` it takes the arguments of `minimax` instead, and `ask` returns a pair (X, Y).

    A `checkpoint` is held until the run is done, or until `close` or the end of a `with` block.
    """

    def __init__(
        self,
        x0: ArrayLike | Mapping[str, Any],
        y0: ArrayLike | None = None,
        *,
        objective: Objective | None = None,
        budget: int | None = None,
        tol: float | None = None,
        target: float | None = None,
        loss: str | Loss | None = None,
        limits: Any = None,
        constraints: Any = None,
        bounds: Any = None,
        domain: Any = None,
        integrality: ArrayLike | None = None,
        x_domain: Any = None,
        y_domain: Any = None,
        scale: Any = None,
        known: Any = None,
        explore: bool = False,
        objectives: int | Sequence[str] | None = None,
        maximize: Any = False,
        uncertainty: bool | str = False,
        effects: bool = False,
        method: Scheme | Plan | None = None,
        seed: Seed = None,
        width: int | None = None,
        asynchronous: bool = False,
        checkpoint: FilePath | None = None,
        log: FilePath | None = None,
    ) -> None:
        self._objective = None if objective is None else as_objective(objective)
        if objectives is not None:
            if loss is not None:
                raise ValueError("several objectives do not go with a loss")
            loss, maximize = Objectives.of(objectives, maximize), False
        if y0 is None:
            if x_domain is not None or y_domain is not None:
                raise ValueError("x_domain or y_domain needs y0, the start of the other player")
            goal = Goal.of(
                x0,
                bounds=bounds,
                domain=domain,
                scale=scale,
                integrality=integrality,
                loss=loss,
                limits=limits,
                constraints=constraints,
                maximize=maximize,
                automatic=method is None,
            )
        else:
            if domain is not None or bounds is not None:
                raise ValueError("with y0, give each player's set as x_domain and y_domain")
            if maximize or not (loss is None and limits is None and constraints is None):
                raise ValueError(
                    "maximize, loss, limits and constraints are for minimisation, with no y0"
                )
            if integrality is not None or isinstance(x0, Mapping):
                raise ValueError("names and integrality are for minimisation, with no y0")
            players = x0, y0, x_domain, y_domain, scale
            goal = Goal(Variables.of_players(*players, automatic=method is None))
        setup = Setup.of(
            self._objective,
            goal,
            method=method,
            budget=budget,
            seed=seed,
            width=width,
            tol=tol,
            target=target,
            known=known,
            explore=explore,
            uncertainty=uncertainty,
            effects=effects,
        )
        setup = setup.without_waiting() if asynchronous else setup
        self._checkpoint = Checkpoint(setup, checkpoint, log)
        self._close = weakref.finalize(self, self._checkpoint.close, _CLOSED)
        self._run = self._checkpoint.run
        singly = asynchronous or self._run.table.pending.calls
        self._desk = (Tickets if singly else Places)(self._checkpoint)
        self._asked: Batch | None = None
        if self.done:
            self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "an Optimizer cannot be pickled or copied. To go on later, give it checkpoint=FILE: "
            "the same call then resumes it"
        )

    def close(self) -> None:
        """End the run where it is. Any checkpoint is saved, and is free to be resumed."""
        self._asked = None
        self._close()

    @property
    def done(self) -> bool:
        return self._run.done

    @property
    def result(self) -> Result:
        """The result so far."""
        return report(self._run)

    def ask(self, n: int | None = None) -> Any:
        """Points to evaluate: stacked along the first axis, or for named variables a list of dicts.

        These are all the points of the current round that have no value yet. With `n`, they are
        up to n that no `ask` has handed out, and none if the round only waits for their values.
        """
        self._check_running()
        self._asked = self._desk.ask(None if n is None else whole("n", n))
        if n is not None:
            self._checkpoint.save()
        variables, points = self._run.setup.variables, self._asked.points
        if variables.space and variables.space.named:
            return [variables.space.values(point) for point in points]
        blocks = variables.arguments(points)
        return blocks[0] if len(blocks) == 1 else tuple(blocks)

    @property
    def samples(self) -> list[Any]:
        """For each point of the last `ask`, its seed, its indices or a pair of both."""
        objective = self._objective
        if objective is None or objective.feedback != "stochastic":
            raise AttributeError("samples needs objective=zo.Stochastic(f) or zo.FiniteSum(f, m)")
        return [objective.sample(labels) for labels in self._labels()]

    @property
    def nodes(self) -> list[int]:
        """The node, by its place in the graph, that must evaluate each point of the last `ask`."""
        if self._run.setup.network is None:
            raise AttributeError("nodes needs objective=zo.Network(...)")
        return [labels["nodes"] for labels in self._labels()]

    def _labels(self) -> list[Labels]:
        asked = self._asked
        return [asked.labels_of(i) for i in range(len(asked.places))] if asked else []

    def tell(self, values: Any, points: Any = None, *, samples: Any = None) -> None:
        """Give what f returned at the points of the last `ask`, in order; NaN for a failed call.

        With `loss` or `limits`, give a list with what f returned at each point, or else what a
        vectorised f returns.

        Or give some `points` of the current round, as `ask` gave them, even in another process. If
        f takes a seed or indices, give their `samples` too. One point may come on its own.
        """
        setup, told = self._run.setup, self._asked
        if points is not None:
            if is_one_point(points, setup.variables):
                values, samples = [values], None if samples is None else [samples]
            self._check_running()
            told = self._desk.match(numbers_of(points, samples, setup.variables), samples)
        elif samples is not None:
            raise ValueError("samples go with points")
        if told is None:
            raise RuntimeError("tell needs a call of ask before it, or points")
        rows = setup.goal.reader.told(values, (len(told.places), *setup.variables.shapes[0]))
        self._check_running()
        shield, entry, asked = Shield(), self._run.entry, self._asked
        with shield.installed(), shield:
            self._asked = None
            self._desk.tell(told, rows)
            if asked and (waiting := self._desk.waiting(asked.places)).any():
                self._asked = asked.part(np.flatnonzero(waiting))
            if self.done:
                self.close()
            elif points is not None or self._run.entry is entry:
                self._checkpoint.save()

    def _check_running(self) -> None:
        if self.done:
            raise RuntimeError(f"the run has ended: {self.result.message}")
