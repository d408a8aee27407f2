"""zosmooth as a custom method of `scipy.optimize.minimize`."""

import inspect
import math
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeWarning

from zosmooth._checks import whole
from zosmooth.objectives import as_objective
from zosmooth.planning.plan import MOST_CALLS
from zosmooth.run.drive import Callback, Options
from zosmooth.run.minimize import minimize
from zosmooth.run.position import Reason
from zosmooth.run.result import Result
from zosmooth.run.setup import why_no_tol
from zosmooth.state import Status

_OWN = {*inspect.signature(minimize).parameters, *Options.__annotations__} - {"f", "options"}
_MAXITER = Reason(Status.BUDGET, "The limit of maxiter steps was reached.")


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    *,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: float | None = None,
    maxiter: float | None = None,
    disp: bool = False,
    **options: Any,
) -> Result:
    """Pass this as `method` to SciPy's `minimize` or `minimize_scalar`, or within `basinhopping`.

    >>> import numpy as np, scipy.optimize, zosmooth as zo
    >>> f = lambda x, c: np.abs(x - c).sum()
    >>> scipy.optimize.minimize(f, [0, 0], ([1, 2],), zo.scipy_method).x.round(6)
    array([1., 2.])

    `options` may hold `maxfev` (the budget), `maxiter` (steps), `disp` (a progress bar) and any
    keyword of `zo.minimize`. `tol` is that of `zo.minimize`. Bounds and linear constraints are kept
    at every call. Anything else, such as `jac`, has no effect and gets a warning.
    """
    if x0 is None:
        fun, x0, options = _of_scalar(fun, options)
    objective, options["constraints"] = as_objective(fun), constraints
    relative = 0 <= (options.get("tol") or 0) < 1  # SciPy also allows an absolute one
    own = _OWN if relative and not why_no_tol(objective, options.get("method")) else _OWN - {"tol"}
    unused = [name for name, value in options.items() if name not in own and value is not None]
    if unused:
        warnings.warn(f"zosmooth does not use: {', '.join(unused)}", OptimizeWarning, stacklevel=3)
    options = {"progress": bool(disp)} | {name: options[name] for name in own & set(options)}
    maxfev = MOST_CALLS if maxfev == math.inf else maxfev
    if maxfev is not None and options.setdefault("budget", maxfev) != maxfev:
        raise ValueError("give maxfev or budget, not both")
    steps = math.inf if maxiter in (None, math.inf) else whole("maxiter", maxiter, least=0)
    if steps == 0:
        options["budget"] = 1  # for the value at x0
    result = minimize(
        objective, x0, args=tuple(args), callback=_watcher(callback, steps), **options
    )
    if steps == 0:
        result.message = result.message.replace(Status.BUDGET.message, _MAXITER.words)
    if result.status == Status.INTERRUPTED and _within_global_search():
        raise KeyboardInterrupt  # a result would only start the next local search
    return result


def _of_scalar(
    fun: Callable[..., Any], options: dict[str, Any]
) -> tuple[Callable[..., Any], float, dict[str, Any]]:
    """`minimize_scalar` gives no start, but may give a bracket or one pair of bounds."""
    bracket, bounds = options.pop("bracket", None), options.pop("bounds", None)
    given = next((each for each in (bounds, bracket) if each is not None), (0.0, 1.0))
    options |= {} if bounds is None else {"bounds": [tuple(bounds)]}
    return lambda x, *args: fun(x.item(), *args), float(np.median(given)), options


def _watcher(callback: Callable[..., Any] | None, steps: float) -> Callback | None:
    """SciPy's callback as ours. What it returns is ignored; `StopIteration` passes through."""
    if callback is None:
        return None if steps == math.inf else lambda result: result.nit >= steps and _MAXITER
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def watch(result: Result) -> object:
        if wants_result:
            callback(intermediate_result=result)
        else:
            callback(result.x)
        return result.nit >= steps and _MAXITER

    return watch


def _within_global_search() -> bool:
    """Whether SciPy itself, in `basinhopping` or the like, called its `minimize`."""
    callers = {frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)}
    return sum(name.startswith("scipy.optimize.") for name in callers) > 1
