"""The paper's rates, measured by running to the target."""

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import linregress

from experiments.display import band, figure, table
from experiments.search import cheapest, ridge, weakest_weight
from experiments.study import Run, Study

SCHEMES = {"accelerated": True, "unaccelerated": False}
GEOMETRIES = {"p = 1 (entropy)": "entropy", "p = 2": "euclidean"}
COUNTS = ("rounds", "calls")


def on_ridge(dim: int, pieces: int, seed: int, accelerated: bool) -> dict[str, float]:
    instance = ridge(dim, pieces, seed)
    return cheapest(instance, accelerated=accelerated, geometry="euclidean", seed=seed)


def on_simplex(dim: int, pieces: int, geometry: str, seed: int) -> dict[str, float]:
    return cheapest(weakest_weight(dim, pieces), accelerated=True, geometry=geometry, seed=seed)


def main(study: Study) -> None:
    series = study.series
    if study.quick:
        dims, pieces, simplices = (4, 8), (2, 4), (6, 8)
    else:
        dims, pieces = (16, 32, 64, 128, 256, 512, 1024), (8, 16, 32, 64, 128)
        simplices = 64, 128, 256, 512

    by_dim, by_eps = (
        {k: series(on_ridge, *varied, **fixed, accelerated=each) for k, each in SCHEMES.items()}
        for varied, fixed in (
            (("dim", dims), {"pieces": dims[0]}),
            (("pieces", pieces), {"dim": pieces[-1]}),
        )
    )
    with figure(study, "", 2, 2, (10, 6), sharex="col") as grid:
        show(grid[:, 0], "d", np.array(dims), by_dim, theory=(0.25, 1))
        show(grid[:, 1], "1/eps", 2 * np.sqrt(pieces), by_eps, theory=(1, 2))

    by_geometry = {
        label: series(
            on_simplex, "dim", simplices, pieces=2 if study.quick else 16, geometry=geometry
        )
        for label, geometry in GEOMETRIES.items()
    }
    with figure(study, "-simplex", 1, 2, (9, 3.2)) as grid:
        show(grid[0], "d", np.array(simplices), by_geometry)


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
        axes.plot(x, start * (x / x[0]) ** exponent, "k:", label="the slope of the paper's bound")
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
