"""The main entry point."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from zosmooth.calls.goal import Goal
from zosmooth.objectives import Objective, as_objective
from zosmooth.outputs.losses import Loss
from zosmooth.planning.plan import Plan
from zosmooth.run.drive import Options, drive
from zosmooth.run.result import Result
from zosmooth.run.setup import Seed, Setup
from zosmooth.schemes.base import Scheme


def minimize(
    f: Objective | Callable[..., Any],
    x0: ArrayLike | Mapping[str, Any],
    *,
    budget: int | None = None,
    tol: float | None = None,
    target: float | None = None,
    loss: str | Loss | None = None,
    limits: Any = None,
    constraints: Any = None,
    bounds: Any = None,
    domain: Any = None,
    integrality: ArrayLike | None = None,
    scale: ArrayLike | Mapping[str, Any] | None = None,
    known: Any = None,
    explore: bool = False,
    maximize: bool = False,
    uncertainty: bool | str = False,
    effects: bool = False,
    method: Scheme | Plan | None = None,
    seed: Seed = None,
    width: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise a function that can only be evaluated.

    >>> import numpy as np, zosmooth as zo
    >>> result = zo.minimize(lambda x: np.abs(x - [1, 2]).sum(), [0, 0], seed=0)
    >>> result.x.round(6)
    array([1., 2.])

    Args:
        f: takes an array of x0's shape and returns a number; NaN or an infinity is a failed call.
            Wrap it in `Stochastic`, `Noisy` or `FiniteSum` if it is random.
        x0: the starting point. One outside the domain is projected on it, with a warning. Or a dict
            of numbers, arrays, `Real`s, `Integer`s and `Choice`s: f then takes a dict of values.
        budget: the most points to evaluate. By default 1000 a variable (2,000 to 1,000,000 in
            all), or what a plan needs.
        tol: the accuracy wanted in f, relative to the smaller of |f| and the gain over x0; 1e-12
            by default. If f falls to 0, x is found to that accuracy instead. It is for the
            default method.
        target: end with success after the first round that has a feasible value at or below this.
        loss: f returns an array of terms, and this function of them is minimised: "squares", "l1",
            "linf", "max", "hinge", or a `Huber`, `Quantile` or `CVaR`. That takes far fewer calls.
            Masked terms are left out.
        limits: f returns (value, outputs), and each output must lie within a (low, high) pair.
            Give a list of pairs, or for a dict of outputs a dict. True or False asks for that
            answer from a yes/no output.
        constraints: SciPy's dicts, `LinearConstraint`s and `NonlinearConstraint`s, which cost no
            calls. f is never called outside the linear ones.
        bounds: a (low, high) pair for each variable, with None for no limit, or SciPy's `Bounds`.
        domain: a `Box`, `Ball`, `L1Ball`, `Simplex`, or a function that projects
            a point on your own convex set. f is never called outside it.
        integrality: for an array x0, 1 for each variable that is whole and 0 for each other.
        scale: the size of a typical change in each variable, to the nearest power of two. The
            default method otherwise takes it from x0, the bounds and f. A method that you name
            works on `x / scale`.
        known: earlier calls of this f: a pair (points, what f returned), a table, a `Result`, or
            the name of a log, a saved result or a checkpoint. The run starts at the best, unless x0
            is better.
        explore: spend the whole budget on looking for better minima, and list them in `minima`.
            It does best with bounds.
        maximize: look for the highest value. `fun`, `target` and all else keep f's own sign.
        uncertainty: measure the errors of a fit at the end, as the result's `uncertainty`. With
            True they come from the scatter of the terms, with "absolute" each term has already
            been divided by its error, and with "likelihood" f is minus a log-likelihood.
        effects: spend 2 calls a variable at the end on moving each alone, for `zosmooth report`.
        method: `Smoothing(...)` or `plan(...)`. By default one is chosen that needs no setting.
        seed: makes the run repeatable; the result tells the seed that was used.
        width: how many points you can evaluate in the time of one; by default the number of
            workers. Above 8, the default method fills rounds to this width, spending more calls
            to need fewer rounds.

    Keyword Args:
        args: more arguments for f, after the point and any seed or indices.
        vectorized: f takes n points, stacked along the first axis, and returns n values.
        workers: evaluate each round in parallel, on this many processes (-1 for one a core), on
            a `concurrent.futures` executor, on a Dask client or cluster, by a function like `map`,
            or as batch jobs with `Slurm` or submitit's executors.
        timeout: the seconds after which a call is killed and counts as failed. f then runs in
            a worker process. An executor or a Dask client cannot do this, and is refused.
        asynchronous: a worker that is free gets a new point at once. That takes more calls and less
            time. The run is then no longer repeatable.
        stragglers: with "skip", a round has a few calls to spare and goes on without its slowest.
            It is the part of `asynchronous` that costs the fewest calls. By default, "wait".
        checkpoint: a file in which the run is kept. The same call resumes it, and one with a
            larger budget continues it.
        log: a CSV file that gets a row as each call ends. An existing log is continued.
        callback: gets the `Result` so far after each step, and ends the run by returning True or
            raising `StopIteration`.
        progress: show a progress bar on standard error; off by default.
        max_time: the seconds after which no new call starts, but for the one round that
            estimates `fun` if f is noisy.
        on_error: with "raise", the default, an exception from f propagates, with the result so far
            as its `result`. With "skip" it counts as a failed call.

    Returns:
        A `Result`. Ctrl-C returns the result so far.
    """
    objective = as_objective(f)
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
    setup = Setup.of(
        objective,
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
    return drive(objective, setup, **options)
