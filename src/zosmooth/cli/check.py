"""`zosmooth solve --check`: one call at the start, with all that went in and came out."""

import shlex
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from zosmooth.cli.output import print_rows
from zosmooth.objectives.program import ProgramError
from zosmooth.objectives.program_rows import Printed
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.runner import Runner
from zosmooth.objectives.templates import Template
from zosmooth.objectives.workplace import POINTS, SEED
from zosmooth.outputs.limits import Limits
from zosmooth.outputs.objectives import Objectives
from zosmooth.problem_files.problem import Problem
from zosmooth.run.display import Rows, one_line, range_of, shown
from zosmooth.variables.stating import by_name

MOST_LINES = 20


def check_once(problem: Problem) -> None:
    """Nothing is logged or saved. A failure raises an error, after what is known has been shown."""
    settings, (space, start) = problem.settings, by_name(problem.x0)
    limits = Limits.of(settings["limits"]) if "limits" in settings else None
    if "objectives" in settings:
        reader = Reader(Objectives.of(settings["objectives"], ()), limits)
    else:
        reader = Reader(settings.get("loss"), limits, settings.get("maximize", False))
    point = space.numbers(start)[None]
    runner, seed = (
        problem.job.runner(space, reader),
        0 if problem.feedback == "stochastic" else None,
    )
    print_rows(_written(runner, dict(zip(space.labels, space.cells(point)[0], strict=True)), seed))

    def parse(text: str, count: int) -> Printed:
        lines = [line for line in text.splitlines() if line.strip()]
        print_rows(_listed(f"output ({len(lines):,} lines)", lines[-MOST_LINES:]))
        return runner.parse(text, count)

    returned = replace(runner, parse=parse, timeout=settings.get("timeout"))(point, seed)
    rows = reader.many(returned, point.shape)
    if not (np.isfinite(rows).all() and reader.layout):
        raise ProgramError("it gave NaN or an infinity")
    terms, outputs = reader.layout.parts(rows[0])
    read = [("read", ""), ("  value", shown(float(reader.values(rows)[0]), 12))]
    read += [("  terms", shown(terms))] * bool(reader.loss)
    if names := reader.layout.names:
        read[1:] = [
            (f"  {one_line(name)}", shown(each, 12))
            for name, each in zip(names, terms, strict=True)
        ]
    for name, (low, high) in zip(limits.names, limits.ranges, strict=True) if limits else ():
        kept = (
            "as it should be,"
            if np.all((low <= outputs[name]) & (outputs[name] <= high))
            else "but should be"
        )
        wanted = range_of(float(low), float(high))
        read.append((f"  {one_line(name)}", f"{shown(outputs[name])} ({kept} {wanted})"))
    print_rows(read)


def _written(runner: Runner, point: dict[str, Any], seed: int | None) -> Rows:
    place, values = runner.workplace, {SEED: seed} | point
    words = [Template("", word).filled(values) if place.entered else word for word in runner.argv]
    rows = _listed("command", [shlex.join(words + [POINTS] * place.lists_points)])
    rows += _listed("standard input", [place.stdin] if place.stdin else [])
    if place.lists_points:
        rows += _listed(POINTS, [" ".join(map(str, point.values()))])
    for template in place.templates:
        lines = enumerate((Template("", line) for line in template.text.splitlines()), start=1)
        filled = (f"{number}: {line.filled(values)}" for number, line in lines if line.names)
        rows += _listed(template.name, list(islice(filled, MOST_LINES)))
    return rows + _listed("copied", [name for _, name in place.copies])


def _listed(title: str, lines: list[str]) -> Rows:
    return [(title, ""), *((f"  {line.expandtabs()[:200]}", "") for line in lines)] if lines else []
