"""`zosmooth solve`: minimise the problem that a file states."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import zosmooth as zo
from zosmooth._checks import whole
from zosmooth.cli import options
from zosmooth.cli.check import check_once
from zosmooth.cli.finish import solve_and_exit
from zosmooth.cli.output import note
from zosmooth.problem_files.reading import read_problem
from zosmooth.run.display import Rows, errors_of, one_line, with_error


def solve(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A TOML problem, or NOMAD's parameter file.")
    ],
    check: Annotated[
        bool, Option("--check", help="Make one call, and show what was written and read.")
    ] = False,
    explore: options.Explore = False,
    uncertainty: options.Uncertainty = False,
    uncertainty_kind: options.UncertaintyKind = None,
    effects: options.Effects = False,
    budget: options.Budget = None,
    tol: options.Tol = None,
    target: options.Target = None,
    max_time: options.MaxTime = None,
    workers: options.Workers = None,
    asynchronous: options.Asynchronous = False,
    stragglers: options.Stragglers = None,
    seed: options.Seed = None,
    checkpoint: options.Checkpoint = None,
    log: options.Log = None,
    known: options.Known = None,
    save: options.Save = None,
    json: options.Json = False,
    progress: options.Progress = True,
) -> None:
    """Minimise the problem in a file. The options replace the file's own settings.

    \b
    Example of a file:
      command = ["ngspice", "-b", "filter.cir"]
      templates = ["filter.cir"]  # with {{R1}} in it
      minimize = "ripple"         # from a line "ripple = 0.3"
      [variables]
      R1 = { start = "10k", low = 100, high = "1M", log = true }
      [limits]
      stopband = { high = -42 }
    """
    problem = read_problem(file)
    note(*(f"{file}: {sentence}" for sentence in problem.notes))
    if check:
        check_once(problem)
        return
    given = {"budget": budget, "tol": tol, "target": target, "max_time": max_time}
    modes: dict[str, Any] = {
        "explore": explore or None,
        "asynchronous": asynchronous or None,
        "stragglers": stragglers,
        "effects": effects or None,
    }
    modes["uncertainty"] = uncertainty_kind or problem.settings.get("uncertainty") or uncertainty
    files = {"checkpoint": checkpoint, "log": log, "known": known, "save": save}
    overrides: dict[str, Any] = {**given, **modes, "workers": workers, "seed": seed, **files}
    settings = problem.settings | {k: value for k, value in overrides.items() if value is not None}
    options.check_distinct(**{key: settings.get(key) for key in ("checkpoint", "log", "save")})
    save = settings.pop("save", None)
    if slurm := settings.pop("slurm", None):
        settings["workers"] = zo.Slurm(whole("workers", settings.get("workers", 1)), **slurm)
    templates = (file.parent / each.name for each in problem.job.workplace.templates)
    if save and save.resolve() in map(
        Path.resolve, [file, *templates, *problem.job.files, *problem.inputs]
    ):
        raise ValueError(f"{save} is part of the problem itself, and is not written over.")

    def answer(result: zo.Result) -> Rows:
        errors = errors_of(result, "x") or {}
        values = (
            (name, with_error(x, errors.get(name), digits=10), problem.units.get(name, ""))
            for name, x in result.x.items()
        )
        return [("x", ""), *((f"  {one_line(n)}", f"{x} {unit}".strip()) for n, x, unit in values)]

    entry: Any = zo.minimize
    if "objectives" in settings:
        entry, settings = (
            zo.pareto,
            {key: each for key, each in settings.items() if each is not False},
        )
        for key in sorted(settings.keys() & {"tol", "target", "explore", "uncertainty", "effects"}):
            raise ValueError(f"{key} does not go with several objectives.")
    run = partial(entry, problem.objective, problem.x0, **settings, progress=progress)
    solve_and_exit(run, answer, as_json=json, save=save)
