"""`zosmooth demo`: a real problem whose exact answer is known."""

from functools import partial

import numpy as np

import zosmooth as zo
from zosmooth._extras import require
from zosmooth.cli import options
from zosmooth.cli.finish import solve_and_exit
from zosmooth.cli.output import note
from zosmooth.problems import LeastAbsoluteDeviations
from zosmooth.run.display import Rows


def demo(
    budget: options.Budget = None,
    seed: options.Seed = 0,
    save: options.Save = None,
    json: options.Json = False,
    progress: options.Progress = True,
) -> None:
    """Solve a robust regression on real data, beside its exact answer."""
    data = require("sklearn.datasets", "data").load_diabetes(scaled=False)
    names = [*data.feature_names, "intercept"]
    f = LeastAbsoluteDeviations(np.c_[data.data, np.ones(len(data.target))], data.target)
    x0, exact = np.zeros(f.dim), f.optimum()
    note(
        f"Predicting the progress of diabetes in {f.terms} patients from unscaled measurements.",
        f"f is the mean absolute error of {f.dim} weights; the optimiser sees only its values.",
    )

    def beside_exact(result: zo.Result) -> Rows:
        weights = zip(names, result.x, exact.x, strict=True)
        gap = max(result.fun - exact.fun, 0) / (f(x0) - exact.fun)
        return [
            ("", f"{'zosmooth':>16}{'exact (LP)':>16}"),
            *((name, f"{found:16.6f}{best:16.6f}") for name, found, best in weights),
            ("f", f"{result.fun:16.10f}{exact.fun:16.10f}"),
            ("", ""),
            ("gap", f"{gap:.1e} of the distance from f(0) = {f(x0):.1f} to the exact minimum"),
        ]

    solve = partial(
        zo.minimize, f, x0, vectorized=True, budget=budget, seed=seed, progress=progress
    )
    fields = {"names": names, "exact": exact}
    solve_and_exit(solve, beside_exact, as_json=json, extra_fields=fields, save=save)
