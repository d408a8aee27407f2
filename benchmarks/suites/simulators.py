"""Random simulators, with and without shared seeds."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from benchmarks.noisy_solvers import SOLVERS, SPSA_GRID, Answer, Oracle
from benchmarks.options import Options, Row
from benchmarks.problems import simulators
from benchmarks.problems.simulators import Case
from benchmarks.report import table
from benchmarks.runs import geometric_mean

TITLE = "Random simulators"

SEEDS = 10
NAMES = (*SOLVERS, "SPSA")
KINDS = {
    "circuit": "quantum circuit",
    "additive": "Moré-Wild, additive noise",
    "relative": "Moré-Wild, relative noise",
    "bbob": "bbob-noisy, d = 5",
}

METHOD = f"""\
The share of the initial gap that is left in the true mean: the median of {SEEDS} seeds, and in
brackets the worst. A row for several problems has the geometric means of both. zosmooth was tuned
with these problems in view. The first four are SimOpt's, at their own budgets, scored on
{simulators.REPLICATIONS:,} fresh replications; there a gap below 0.001 counts as that, and
elsewhere one below 1e-8. The budget is 300d calls for the circuit (4 qubits, d = 12, 10 or 1,000
shots), 100 (d + 1) for Moré-Wild's sums of squares, and 500d for bbob-noisy.

A peer gets shared seeds exactly when zosmooth does, and works in units of the box or of x0.
ASTRO-DF is SimOpt's, without the simulators' gradients. CMA-ES answers with its mean, and
CMA-ES-4d has a population of 4d. Py-BOBYQA runs in its mode for noise. SPSA has no defaults, so on
each problem it gets the best of nine settings, and that search is not charged."""


def run(case: Case, solver: Callable[[Oracle], Answer], seed: int) -> Row:
    problem = case.build(seed)
    answer = solver(Oracle(problem, case.shared, seed))
    value = problem.mean(answer.x)
    excess = max(value - problem.start, 0.0)
    return {
        "seed": seed,
        "rounds": answer.rounds,
        "gap": float(f"{problem.gap(value):.3g}"),
        "errors_above_x0": round(excess / max(answer.stderr, 1e-300), 2) if excess else 0.0,
    }


def tuned_spsa(case: Case) -> Callable[[Oracle], Answer]:
    """SPSA has no defaults, so it gets the best setting of a grid, tried on a seed of its own."""
    return min(SPSA_GRID, key=lambda solver: run(case, solver, 14)["gap"])


def measure(options: Options) -> Iterator[Row]:
    for case in simulators.cases():
        if options.quick and case.name != "additive/rosenbrock":
            continue
        for name in NAMES[: 3 if options.quick else None]:
            seeds = [s for s in range(options.seeds) if (case.name, name, s) not in options.stored]
            if seeds and options.wants(name, case.name):
                solver = SOLVERS.get(name) or tuned_spsa(case)
                for seed in seeds:
                    yield {"problem": case.name, "solver": name} | run(case, solver, seed)


def render(results: pd.DataFrame, images: Path) -> str:
    """A solver is shown on a set only if it has run on all of it."""
    results = results.assign(
        shared=results.problem.str.endswith(", shared"),
        name=results.problem.str.removesuffix(", shared"),
        kind=results.problem.str.partition("/")[0],
    )
    gaps = results.groupby(["shared", "kind", "name", "solver"]).gap.agg(["median", "max", "size"])
    gaps = gaps[gaps["size"] == gaps["size"].max()].unstack()
    solvers = [name for name in NAMES if name in gaps["median"]]
    parts = [METHOD]
    for shared, part in gaps.groupby("shared"):
        kinds = part.index.get_level_values("kind")
        sets = {name: part.xs(name, level="name") for name in part.index.unique("name")}
        sets = {name.partition("/")[2]: own for name, own in sets.items() if "simopt" in name}
        sets |= {title: part[kinds == kind] for kind, title in KINDS.items() if kind in kinds}
        rows = [
            [title + f" ({len(own)})" * (len(own) > 1), *_cells(own, solvers)]
            for title, own in (sets | {"all": part}).items()
        ]
        parts.append(table(["shared seeds" if shared else "fresh seeds", *solvers], rows))
    return "\n\n".join([*parts, _caveats(results, gaps["median"])])


def _cells(gaps: pd.DataFrame, solvers: list[str]) -> list[str]:
    medians, worst = (gaps[name][solvers].apply(geometric_mean) for name in ("median", "max"))
    whole = gaps["median"][solvers].notna().all()
    bold = {name: "**" * bool(each == medians[whole].min()) for name, each in medians.items()}
    return [
        f"{bold[name]}{medians[name]:.2g}{bold[name]} ({worst[name]:.2g})" if whole[name] else "-"
        for name in solvers
    ]


def _caveats(results: pd.DataFrame, medians: pd.DataFrame) -> str:
    own = results[results.solver == "zosmooth"]
    if own.empty or len(medians.columns) < 2:
        return ""
    ratios = medians.zosmooth / medians.drop(columns="zosmooth").min(axis=1)
    above = results[results.gap > 1].solver.value_counts()
    ended = ", ".join(f"{name} {above.get(name, 0)}" for name in NAMES if name in medians)
    return (
        f"Runs that ended above f(x0), of {len(own):,} each: {ended}. Of zosmooth's, "
        f"{(own.errors_above_x0 > 2).sum()} did so by more than two of their own standard errors. "
        f"Its median gap is the least, or as small as any, on {(ratios <= 1).sum()} of the "
        f"{len(ratios)} problems, and more than three times the best peer's on "
        f"{(ratios > 3).sum()}."
    )
