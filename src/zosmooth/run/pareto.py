"""The entry point for several objectives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from zosmooth.calls.goal import Goal
from zosmooth.objectives import Objective, as_objective
from zosmooth.outputs.objectives import Objectives
from zosmooth.run.drive import Options, drive
from zosmooth.run.front import Front
from zosmooth.run.setup import Seed, Setup


def pareto(
    f: Objective | Callable[..., Any],
    x0: ArrayLike | Mapping[str, Any],
    *,
    budget: int | None = None,
    objectives: int | Sequence[str] | None = None,
    maximize: Any = False,
    limits: Any = None,
    constraints: Any = None,
    bounds: Any = None,
    domain: Any = None,
    integrality: ArrayLike | None = None,
    scale: ArrayLike | Mapping[str, Any] | None = None,
    known: Any = None,
    seed: Seed = None,
    width: int | None = None,
    **options: Unpack[Options],
) -> Front:
    """Find the trade-off between two to four objectives: the designs that no other beats in all.

    >>> import zosmooth as zo
    >>> front = zo.pareto(lambda x: [x[0] ** 2, (x[0] - 1) ** 2], [5], budget=200, seed=0)
    >>> front.fun[[0, -1]].round(1).tolist()
    [[0.0, 1.0], [1.0, 0.0]]

    Args:
        f: is deterministic, and returns a vector or a dict of objectives. With `limits`, it returns
            the pair (objectives, outputs).
        x0: the starting point, or the variables by name.
        objectives: their number or their names. By default f's first call tells.
        maximize: the names or places of those that are better when higher, or True for all.

    The other arguments are those of `minimize`.

    Returns:
        A `Front`. The run spends its budget, unless the objectives prove not to conflict.
    """
    objective = as_objective(f)
    goal = Goal.of(
        x0,
        bounds=bounds,
        domain=domain,
        scale=scale,
        integrality=integrality,
        loss=Objectives.of(objectives, maximize),
        limits=limits,
        constraints=constraints,
        automatic=True,
    )
    setup = Setup.of(
        objective, goal, method=None, budget=budget, seed=seed, width=width, known=known
    )
    return cast(Front, drive(objective, setup, **options))
