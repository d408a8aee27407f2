"""The entry point for saddle points."""

from collections.abc import Callable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from zosmooth.calls.goal import Goal
from zosmooth.objectives import Objective, as_objective
from zosmooth.planning.plan import Plan
from zosmooth.run.drive import Options, drive
from zosmooth.run.result import Result
from zosmooth.run.setup import Seed, Setup
from zosmooth.schemes.base import Scheme
from zosmooth.variables.flat import Variables


def minimax(
    f: Objective | Callable[..., Any],
    x0: ArrayLike,
    y0: ArrayLike,
    *,
    budget: int | None = None,
    x_domain: Any = None,
    y_domain: Any = None,
    scale: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    method: Scheme | Plan | None = None,
    seed: Seed = None,
    width: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find a saddle point of f(x, y): minimise over x and maximise over y.

    Args:
        f: takes arrays of the shapes of x0 and y0, and then a seed or indices if it is wrapped in
            `Stochastic` or `FiniteSum`. If `vectorized`, f(X, Y) pairs X and Y row by row.
        x0: where the minimising player starts.
        y0: and the maximising one.
        x_domain: the first player's set, as `domain` in `minimize`.
        y_domain: the second's.
        scale: a pair, with a `scale` or None for each player.

    The other arguments are those of `minimize`.

    Returns:
        A `Result` whose `x` and `y` are the method's own answer, since no single value shows
        that a pair is good. `fun` is f(x, y), and `iterate` is the pair.
    """
    if {"bounds", "domain"} & set(options):
        raise TypeError("give each player's set as x_domain and y_domain, such as zo.Box(lo, hi)")
    objective = as_objective(f)
    variables = Variables.of_players(x0, y0, x_domain, y_domain, scale, automatic=method is None)
    setup = Setup.of(
        objective, Goal(variables), method=method, budget=budget, seed=seed, width=width
    )
    return drive(objective, setup, **options)
