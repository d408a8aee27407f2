"""The summary that opens the report: on each kind of problem, zosmooth and its strongest peer."""

from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pandas as pd

from benchmarks import profiles, store, summary
from benchmarks.meter import SOLVED
from benchmarks.problems import constrained
from benchmarks.report import save_figure, table
from benchmarks.runs import capped, costs, geometric_mean
from benchmarks.solvers import SLOW_PEER_GRADIENTS, SOLVERS
from benchmarks.suites import (
    bbob,
    comparison,
    explore,
    large,
    limits,
    mixed,
    outside,
    rough,
    scarce,
    terms,
)

SUITES = "comparison outside terms limits mixed large rough explore simulators scarce".split()  # noqa: SIM905

Results = dict[str, pd.DataFrame]


class Race(NamedTuple):
    title: str
    suite: ModuleType
    runs: pd.DataFrame
    gap: str = SOLVED

    def strongest_peer(self) -> str:
        cost = costs(self.runs, self.gap).drop("zosmooth", level="solver")
        ranks = cost.groupby("solver").agg(
            solved=("solved", "sum"), calls=("calls", geometric_mean)
        )
        return ranks.sort_values(["solved", "calls"], ascending=[False, True]).index[0]

    def row(self) -> list[object]:
        """What each solves, and our costs over the peer's where both do."""
        cost, peer = costs(self.runs, self.gap), self.strongest_peer()
        ours, theirs = (cost.xs(name, level="solver") for name in ("zosmooth", peer))
        both = ours.index[ours.solved].intersection(theirs.index[theirs.solved])
        calls, rounds = (
            f"{geometric_mean(ours[key][both] / theirs[key][both]):.2g}"
            for key in ("calls", "rounds")
        )
        rounds = "-" if self.suite is large else rounds  # its meter counts none
        link, solved = _link(self.title, self.suite.TITLE), f"{ours.solved.sum()} of {len(ours)}"
        return [link, solved, peer, theirs.solved.sum(), calls, rounds]


def render(folder: Path, images: Path) -> str:
    """Empty unless every suite that it draws on has been measured."""
    files = {name: folder / f"{name}.csv" for name in SUITES}
    if not all(file.exists() for file in files.values()):
        return ""
    results = {name: store.load(file) for name, file in files.items()}
    races, ratios = list(_races(results)), ["our calls / its calls", "our rounds / its rounds"]
    return "\n\n".join(
        [
            "The strongest peer is the one that solves the most. The two ratios are geometric "
            "means over the problems that both solve, and below 1 favours zosmooth.",
            table(
                ["problems", "we solve", "strongest peer", "it solves", *ratios],
                (race.row() for race in races),
            ),
            "Where a run spends its whole budget, the measure is how far it gets.",
            table(
                ["problems", "measure", "zosmooth", "strongest peer", "its figure"], _reach(results)
            ),
            "A *data profile* shows the share of runs that have solved their problem after so many "
            "calls. Higher and further left is better.",
            save_figure(_profiles(races), images, "profiles-summary", "Data profiles of each kind"),
        ]
    )


def _profiles(races: list[Race]) -> object:
    groups = {}
    for race in (race for race in races if race.suite is not large):
        peer = race.strongest_peer()
        runs = race.runs.replace({"solver": {peer: "the strongest peer"}})
        groups[f"{race.title}\n({peer})"] = runs, race.gap
    figure = profiles.panels(groups, ["zosmooth", "the strongest peer"], 4)
    for axis in figure.axes:
        axis.title.set_fontsize("small")
    return figure


def _races(results: Results) -> Iterator[Race]:
    exact = results["comparison"].join(summary.traits(), on="problem")
    exact = exact[exact.solver.isin(comparison.EVERYWHERE)]
    kinks = exact[exact.held_out & ~exact.smooth]
    yield Race("kinks, held out", comparison, kinks, summary.GAP)
    quasi_newton = kinks[kinks.solver.isin(["zosmooth", "BFGS", "L-BFGS-B"])]
    yield Race("the same, against quasi-Newton", comparison, quasi_newton, summary.GAP)
    yield Race("smooth functions", comparison, exact[exact.smooth], summary.GAP)
    given = outside.as_given(results["outside"])
    quick = [name for name, each in SOLVERS.items() if each.most_gradients > SLOW_PEER_GRADIENTS]
    for suite, runs, seen in (
        (outside, given[given.solver.isin(quick)], "one number"),
        (terms, outside.as_given(results["terms"]), "the residuals"),
    ):
        squares = runs.problem.str.contains("/squares/")
        yield Race(f"least squares, given {seen}", suite, runs[squares])
        yield Race(f"l1 and minimax, given {seen}", suite, runs[~squares])
    for name, runs in limits.by_set(capped(results["limits"], constrained.BUDGET)).items():
        yield Race(f"constraints: {name}", limits, runs)
    yield Race("integers, with kinks", mixed, mixed.by_kind(results["mixed"])[1])
    yield Race("1,000 to 10,000 variables", large, large.raced(results["large"]), "1e-3")


def _reach(results: Results) -> Iterator[list[object]]:
    def shares(runs: pd.DataFrame, share: Callable[[pd.DataFrame], float]) -> list[str]:
        found = pd.Series({name: share(own) for name, own in runs.groupby("solver")})
        ours, peers = found.pop("zosmooth"), found
        return ["targets reached", f"{ours:.0%}", peers.idxmax(), f"{peers.max():.0%}"]

    for held_out, runs in results["scarce"].groupby("held_out"):
        ratio = scarce.mean(scarce.ratios(runs), [f"zosmooth{each}" for each in scarce.JUDGED])
        title = "5 to 20 (d + 1) calls" + ", held out" * held_out
        yield [
            _link(title, scarce.TITLE),
            "gap left, as a ratio",
            ratio,
            "the best of each kind",
            1,
        ]
    runs = results["rough"]
    rugged = runs.problem.str.startswith("rugged")
    yield [_link("rounding and ripples", rough.TITLE), *shares(runs[~rugged], rough.reached)]
    yield [_link("jumps and failures", rough.TITLE), *shares(runs[rugged], rough.reached)]
    runs = results["explore"].query("solver != 'zosmooth'").replace(explore.OURS.name, "zosmooth")
    yield [_link("bbob, with `explore=True`", explore.TITLE), *shares(runs, bbob.share)]
    yield [
        _link("bbob-mixint", mixed.TITLE),
        *shares(mixed.by_kind(results["mixed"])[0], bbob.share),
    ]
    gaps = results["simulators"].groupby(["problem", "solver"]).gap.median().unstack()
    shared = gaps.index.str.endswith("shared")
    for title, own in ("noise, with shared seeds", gaps[shared]), ("noise, without", gaps[~shared]):
        left = own.dropna(axis=1).apply(geometric_mean)
        figures = f"{left.pop('zosmooth'):.2g}", left.idxmin(), f"{left.min():.2g}"
        yield [_link(title, "Random simulators"), "gap left", *figures]


def _link(text: str, heading: str) -> str:
    words = "".join(each for each in heading.lower() if each.isalnum() or each == " ").split()
    return f"[{text}](#{'-'.join(words)})"
