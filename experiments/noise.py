"""How wrong f's values may be before a plan misses its accuracy."""

import math

import numpy as np

import zosmooth as zo
from experiments.display import band, figure, table
from experiments.rates import fitted_exponent
from experiments.search import ridge
from experiments.study import Study

KINDS = "adversarial", "erratic", "Lipschitz"
HALVINGS = 7
"""Of the range from 1 to 1,000 times the plan's limit, in logarithms. They leave 6%."""


def with_noise(dim: int, pieces: int, noise: str, level: float, seed: int) -> dict[str, float]:
    """The plan's error, in eps, when values are off by `level` times the limit that it states."""
    instance = ridge(dim, pieces, seed)
    plan = zo.plan(
        dim=dim, eps=instance.eps, lipschitz=1, radius=2, domain=instance.domain, probe_outside=True
    )
    size = level * (plan.max_noise_slope if noise == "Lipschitz" else plan.max_noise)

    def f(rows: np.ndarray) -> np.ndarray:
        along = rows[:, :pieces].sum(axis=1) / math.sqrt(pieces)
        if noise == "adversarial":  # hides the slope along the ridge from each pair of probes
            error = -np.sign(np.round(along - along.mean(), 12))
        else:
            error = -along if noise == "Lipschitz" else np.sign(np.sin(1e9 * along))
        return instance.f(rows) + size * error

    result = zo.minimize(
        f, instance.x0, domain=instance.domain, method=plan, vectorized=True, seed=seed
    )
    return {"error": instance.f(result.iterate[None])[0] / instance.eps, "size": size}


def breaking_point(dim: int, pieces: int, halvings: int, seed: int) -> dict[str, float]:
    """The adversarial noise at which the error passes eps, by bisection."""
    low, high = 1.0, 1000.0
    for _ in range(halvings):
        level = math.sqrt(low * high)
        run = with_noise(dim, pieces, "adversarial", level, seed)
        low, high = (low, level) if run["error"] > 1 else (level, high)
    return {"level": level, "size": run["size"]}


def main(study: Study) -> None:
    if study.quick:
        dims, pieces, levels, halvings = (4, 8), (2, 4), (1, 100), 2
    else:
        dims, pieces, halvings = (4, 16, 64, 256), (2, 4, 8, 16, 32), HALVINGS
        levels = 0.1, 0.3, 1, 3, 10, 30, 100, 300
    side = 4 if study.quick else 16
    errors = {
        kind: study.series(with_noise, "level", levels, dim=side, pieces=side, noise=kind)["error"]
        for kind in KINDS
    }
    table(
        ["error / eps at noise / limit", *(f"{level:g}" for level in levels)],
        ([kind, *error.mean(axis=0)] for kind, error in errors.items()),
    )
    by_dim = study.series(breaking_point, "dim", dims, pieces=dims[0], halvings=halvings)
    by_eps = study.series(breaking_point, "pieces", pieces, dim=pieces[-1], halvings=halvings)
    sweeps = {"d": (np.array(dims), by_dim), "eps": (0.5 / np.sqrt(pieces), by_eps)}
    table(
        ["breaking point against", "exponent", "least multiple of the limit", "greatest"],
        (
            [name, fitted_exponent(x, runs["size"]), runs["level"].min(), runs["level"].max()]
            for name, (x, runs) in sweeps.items()
        ),
    )
    with figure(study, "", 1, 3, (11, 3.4)) as ((first, *others),):
        for kind, error in errors.items():
            band(first, levels, error, kind, marker=".")
        first.axhline(1, color="grey", ls=":", label="eps")
        first.set(
            xscale="log", yscale="log", xlabel="noise / the plan's limit", ylabel="error / eps"
        )
        for axes, (name, (x, runs)) in zip(others, sweeps.items(), strict=True):
            band(axes, x, runs["size"], "adversarial", marker=".")
            axes.plot(x, (runs["size"] / runs["level"])[0], "k--", label="plan.max_noise")
            axes.set(xscale="log", yscale="log", xlabel=name, ylabel="noise that breaks the plan")
            axes.set_xticks(x, [f"{each:.2g}" if each < 1 else f"{each:.0f}" for each in x])
            axes.set_xticks([], minor=True)
