"""Measure what a rule or a constant of the default is worth, by running suites without it.

    python -m benchmarks.ablate outside rough --try valley.fitted_bend=None --try search.BATCH=1

A change names the end of a module's path, and a constant, function or method in that module. A
constant gets the new value, and a function returns it at once. Changes joined by " ; " are made
together. They are made in a copy of the source, and held-out problems are left out.
"""

import argparse
import ast
import hashlib
import importlib
import multiprocessing
import shutil
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.options import Options

ROOT = Path(__file__).parents[1]
LEAST_GAP = 1e-8
"""Gaps below this differ only by how far past its target the last round happened to go."""


@dataclass(frozen=True)
class Sample(Options):
    """The default alone, on one problem in `every`, chosen by a hash of its name."""

    every: int = 1
    held_out: tuple[str, ...] = ()

    def wants(self, solver: str = "", problem: str = "") -> bool:
        chosen = zlib.crc32(problem.encode()) % self.every == 0
        ours = solver.startswith("zosmooth") and not problem.startswith(self.held_out)
        return chosen and ours and super().wants(solver, problem)


def change(source: Path, assignment: str) -> None:
    """Make the change `module.name=value` in the package under `source`."""
    name, _, value = (part.strip() for part in assignment.partition("="))
    places = [
        (file, node, tree)
        for file in sorted(source.rglob("*.py"))
        for tree in [ast.parse(file.read_text())]
        for own, node in _definitions(tree, ".".join(file.with_suffix("").parts))
        if own.endswith(f".{name}")
    ]
    if len(places) != 1:
        raise ValueError(f"{name} names {len(places)} constants or functions, not one")
    ((file, node, tree),) = places
    if isinstance(node, ast.FunctionDef):
        yields = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in ast.walk(node))
        node.body = ast.parse("yield from ()\n" * yields + f"return {value}").body
    else:
        tree.body.insert(tree.body.index(node) + 1, ast.parse(f"{name.split('.')[-1]} = {value}"))
    file.write_text(ast.unparse(tree))


def _definitions(scope: ast.Module | ast.ClassDef, path: str) -> list[tuple[str, ast.stmt]]:
    found = []
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            found += _definitions(node, f"{path}.{node.name}")
        elif isinstance(node, ast.FunctionDef):
            found.append((f"{path}.{node.name}", node))
        elif isinstance(node, ast.Assign) and isinstance(scope, ast.Module):
            names = (each for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name))
            found += [(f"{path}.{each.id}", node) for each in names]
    return found


def _measure(source: Path, suite: str, options: dict) -> pd.DataFrame:
    """In a fresh process, which has not yet imported zosmooth."""
    sys.path.insert(0, str(source))
    problems = importlib.import_module("benchmarks.problems.held_out").PROBLEMS
    if suite == "scarce":
        every = importlib.import_module("benchmarks.problems.scarce").problems(options["data"])
        problems = [each for each in every if each.held_out]
    sample = Sample(**options, held_out=tuple(f"{each.family}-" for each in problems))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return pd.DataFrame(importlib.import_module(f"benchmarks.suites.{suite}").measure(sample))


def runs(source: Path, changes: str, suite: str, options: dict, cache: Path) -> pd.DataFrame:
    """The suite's runs with these changes. They are kept in `cache` until the source changes."""
    with TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(source, Path(folder, "src")))
        for assignment in filter(str.strip, changes.split(" ; ")):
            change(copy, assignment)
        text = b"".join(file.read_bytes() for file in sorted(copy.rglob("*.py")))
        file = cache / f"{suite}-{hashlib.sha256(text + repr(options).encode()).hexdigest()[:16]}"
        if not file.exists():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                measured = fresh.submit(_measure, copy, suite, options).result()
            if measured.empty:
                raise ValueError(f"{suite} has no runs of the default with these options")
            cache.mkdir(parents=True, exist_ok=True)
            measured.to_csv(file, index=False)
    return pd.read_csv(file)


def comparison(before: pd.DataFrame, after: pd.DataFrame) -> str:
    """Geometric means of the ratios run by run, with their standard errors over the problems."""

    def ratio(old: pd.Series, new: pd.Series) -> str:
        logs = np.log(new / old).groupby(before.problem).mean()
        return f"{np.exp(logs.mean()):.3f} +/- {np.exp(logs.mean()) * logs.sem():.3f}"

    def gap(runs: pd.DataFrame) -> pd.Series:
        """At the end, or in the mean over several budgets."""
        gaps = runs.filter(regex=r"^gap(_\d+)?$").clip(LEAST_GAP, 1 / LEAST_GAP)
        return np.exp(np.log(gaps).mean(axis=1))

    parts = [f"gap x {ratio(gap(before), gap(after))}"]
    if len(levels := before.filter(regex="^calls_").columns):
        # A miss is charged the whole budget, and each level of the gap counts alike.
        calls = [each[levels].T.fillna(each.budget).T for each in (before, after)]
        parts.insert(0, f"calls x {ratio(*(np.exp(np.log(each).mean(axis=1)) for each in calls))}")
        rounds = [each.filter(regex="^rounds_") for each in (before, after)]
        both = (rounds[0] * rounds[1]).notna()  # they are compared where both got so far
        means = (np.exp(np.log(each[both]).mean(axis=1)) for each in rounds)
        parts.insert(1, f"rounds x {ratio(*means)}")
        solved = (each[levels[-1]].count() for each in (before, after))
        parts.append("solved {} -> {} of {}".format(*solved, len(before)))
    return ", ".join(parts)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.ablate",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="+", help="any whose runs each end with a gap, such as outside or noise")
    add("--try", dest="trials", action="append", metavar="CHANGES", help="may be given many times")
    add("--before", type=Path, default=ROOT / "src", help="another source folder to compare with")
    add("--problems", default="", metavar="REGEX", help="only these, such as 'lad-(10|30)'")
    add("--every", type=int, default=1, metavar="N", help="only one problem in N")
    add("--seeds", type=int, default=1)
    add("--data", type=Path, help="the folder of abalone_scale.bz2, a9a.bz2 and nist/")
    add("--cache", type=Path, default=ROOT / "build" / "ablate", help="where runs are kept")
    arguments = parser.parse_args(argv)
    options = {name: getattr(arguments, name) for name in ("problems", "every", "seeds", "data")}
    for changes in arguments.trials or [""]:
        print(changes or "as it stands")
        for suite in arguments.suites:
            try:
                after = runs(ROOT / "src", changes, suite, options, arguments.cache)
                before = runs(arguments.before, "", suite, options, arguments.cache)
            except ValueError as error:
                parser.error(str(error))
            print(f"  {suite}: {comparison(before, after)}", flush=True)


if __name__ == "__main__":
    main()
