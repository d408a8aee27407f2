"""Measure the suites, store their results and write the report."""

import argparse
import importlib
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import overview, report, store, suites
from benchmarks.options import Options, Row
from benchmarks.solvers import SOLVERS

ROOT = Path(__file__).parents[1]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", help=f"default: all of {', '.join(suites.NAMES)}")
    add("--quick", action="store_true", help="a small trial, written to build/benchmarks")
    add("--data", type=Path, help="the folder of abalone_scale.bz2, a9a.bz2 and nist/")
    add("--solvers", nargs="+", default=(), help=f"measure only these: {', '.join(SOLVERS)}, ...")
    add("--problems", default="", metavar="REGEX", help="measure only these, such as 'lad-(10|30)'")
    add("--seeds", type=int, help="default: 5 (3 on outside problems), or 1 with --quick")
    add("--output", type=Path, help="write here, not to benchmarks/results and docs")
    add("--resume", action="store_true", help="keep the stored runs, and make the missing ones")
    add("--report-only", action="store_true", help="measure nothing: use the stored results")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.suites) - set(suites.NAMES):
        parser.error(f"no suite named {', '.join(unknown)}; choose from {', '.join(suites.NAMES)}")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    if arguments.seeds is not None and arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    return arguments


def record(rows: Iterable[Row], file: Path, merge: Sequence[str]) -> int:
    """Store the rows as they come, so that an interrupted suite keeps them. Returns their count."""
    measured, saved_at = [], time.monotonic()
    try:
        for row in rows:
            measured.append(row)
            if time.monotonic() - saved_at > 20:
                store.save(file, pd.DataFrame(measured), merge)
                saved_at = time.monotonic()
                print(f"  {len(measured)} rows, at", *list(row.values())[:2], file=sys.stderr)
    finally:
        if measured:
            store.save(file, pd.DataFrame(measured), merge)
    return len(measured)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parse(argv)
    quick, solvers, problems = arguments.quick, tuple(arguments.solvers), arguments.problems
    output = arguments.output or (ROOT / "build" / "benchmarks" if quick else None)
    results, docs = output or store.RESULTS, output or ROOT / "docs"

    for name in arguments.suites or suites.NAMES:
        suite = importlib.import_module(f"benchmarks.suites.{name}")
        seeds = arguments.seeds or (1 if quick else getattr(suite, "SEEDS", 5))
        file = results / f"{name}.csv"
        stored = store.runs_in(file) if arguments.resume else frozenset()
        options = Options(quick, seeds, arguments.data, solvers, problems, stored)
        merge = ["problem", "solver"] * bool(solvers or problems or stored) + ["seed"] * bool(
            stored
        )
        if not arguments.report_only:
            print(f"{name}: {suite.__doc__.splitlines()[0]}", file=sys.stderr)
            with threadpool_limits(1):
                if not record(suite.measure(options), file, merge):
                    print("  nothing to measure with these options", file=sys.stderr)
        if file.exists():
            body = suite.render(store.load(file), docs / "img")
            section = f"## {suite.TITLE}\n\n{body}\n\n{store.provenance(file)}"
            report.write_section(docs / "benchmarks.md", name, section)
            print(section, end="\n\n")
    if text := overview.render(results, docs / "img"):
        report.write_section(docs / "benchmarks.md", "overview", text)


if __name__ == "__main__":
    main()
