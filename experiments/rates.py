"""The paper's rates, measured by running to the target."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import linregress

import zosmooth as zo
from experiments.display import band, figure, table
from experiments.search import cheapest, ridge, sparse_mixture
from experiments.study import Run, Study

SCHEMES = {
    "accelerated, theory's step": {"accelerated": True, "tuned": False},
    "accelerated, best step": {"accelerated": True, "tuned": True},
    "unaccelerated, best step": {"accelerated": False, "tuned": True},
}
GEOMETRIES = {"p = 1 (entropy)": "entropy", "p = 2": "euclidean"}
COUNTS = ("rounds", "calls")


def on_ridge(dim: int, pieces: int, seed: int, **scheme: bool) -> dict[str, float]:
    return cheapest(ridge(dim, pieces, seed), **scheme, geometry="euclidean", seed=seed)


def on_simplex(dim: int, geometry: str, seed: int) -> dict[str, float]:
    instance = sparse_mixture(dim)
    return cheapest(instance, accelerated=True, tuned=True, geometry=geometry, seed=seed)


def with_noise(dim: int, noise: str, level: float, seed: int) -> dict[str, float]:
    """The error of the guaranteed plan when values are off by `level` times its `max_noise`."""
    instance = ridge(dim, dim, seed)
    plan = zo.plan(
        dim=dim, eps=instance.eps, lipschitz=1, radius=2, domain=instance.domain, probe_outside=True
    )

    def f(rows: np.ndarray) -> np.ndarray:
        if noise == "adversarial":  # hides the slope along the ridge from each pair of probes
            error = -np.sign(np.round((rows - rows.mean(axis=0)).sum(axis=1), 12))
        else:
            error = np.sign(np.sin(1e9 * rows.sum(axis=1)))
        return instance.f(rows) + level * plan.max_noise * error

    result = zo.minimize(
        f, instance.x0, domain=instance.domain, method=plan, vectorized=True, seed=seed
    )
    return {"error": instance.f(result.iterate[None])[0] / instance.eps}


def main(study: Study) -> None:
    def series(run: Any, varied: str, values: tuple[float, ...], **settings: Any) -> Run:
        """Runs with seeds along the first axis and `values` along the second."""
        runs = [study.repeat(run, study.seeds, **settings, **{varied: each}) for each in values]
        return {name: np.stack([each[name] for each in runs], axis=1) for name in runs[0]}

    if study.quick:
        dims, pieces, simplices, levels = (4, 8), (2, 4), (4, 8), (1, 100)
    else:
        dims, pieces = (16, 32, 64, 128, 256, 512, 1024), (8, 16, 32, 64, 128)
        simplices, levels = (16, 64, 256, 1024), (0.1, 0.3, 1, 3, 10, 30, 100, 300)

    by_dim, by_eps = (
        {label: series(on_ridge, *varied, **fixed, **scheme) for label, scheme in SCHEMES.items()}
        for varied, fixed in (
            (("dim", dims), {"pieces": dims[0]}),
            (("pieces", pieces), {"dim": pieces[-1]}),
        )
    )
    with figure(study, "", 2, 2, (10, 6), sharex="col") as grid:
        show(grid[:, 0], "d", np.array(dims), by_dim, theory=(0.25, 1))
        show(grid[:, 1], "1/eps", 2 * np.sqrt(pieces), by_eps, theory=(1, 2))

    by_geometry = {
        label: series(on_simplex, "dim", simplices, geometry=geometry)
        for label, geometry in GEOMETRIES.items()
    }
    with figure(study, "-simplex", 1, 2, (9, 3.2)) as grid:
        show(grid[0], "d", np.array(simplices), by_geometry)

    errors = {
        noise: series(with_noise, "level", levels, dim=dims[0], noise=noise)["error"]
        for noise in ("adversarial", "erratic")
    }
    table(
        ["error / eps at noise / max_noise", *(f"{level:g}" for level in levels)],
        ([noise, *error.mean(axis=0)] for noise, error in errors.items()),
    )
    with figure(study, "-noise", 1, 1, (5.5, 3.4)) as ((axes,),):
        for noise, error in errors.items():
            band(axes, levels, error, noise, marker=".")
        axes.axhline(1, color="grey", ls=":", label="eps")
        axes.set(xscale="log", yscale="log", xlabel="noise / plan.max_noise", ylabel="error / eps")


def show(
    panels: list[Axes], name: str, x: np.ndarray, runs: dict[str, Run], theory: tuple = ()
) -> None:
    """Draw both counts against x, and print the exponents of x that fit them."""
    for axes, count in zip(panels, COUNTS, strict=True):
        for label, each in runs.items():
            band(axes, x, each[count], label, marker=".")
        axes.set(xscale="log", yscale="log", xlabel=name, ylabel=count)
        axes.set_xticks(x, [f"{each:.4g}" for each in x.round(1)])
        axes.set_xticks([], minor=True)
    for axes, count, exponent in zip(panels, COUNTS, theory, strict=False):
        start = next(iter(runs.values()))[count][:, 0].mean()
        axes.plot(x, start * (x / x[0]) ** exponent, "k:", label="the paper's slope")
    table(
        [
            f"against {name}",
            *(f"exponent of {count}" for count in COUNTS),
            *(f"{count} at {x[-1]:.4g}" for count in COUNTS),
        ],
        (
            [
                label,
                *(fitted_exponent(x, each[count]) for count in COUNTS),
                *(f"{each[count][:, -1].mean():,.0f}" for count in COUNTS),
            ]
            for label, each in runs.items()
        ),
    )


def fitted_exponent(x: np.ndarray, y: np.ndarray) -> str:
    """The least-squares slope in logarithms over all seeds, with its standard error."""
    fit = linregress(np.log(np.tile(x, len(y))), np.log(y.ravel()))
    return f"{fit.slope:.2f} ± {fit.stderr:.2f}"
