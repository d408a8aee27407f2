"""`zosmooth run`: minimise what an external program prints."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import zosmooth as zo
from zosmooth.cli import goal, options
from zosmooth.cli.finish import solve_and_exit
from zosmooth.cli.output import numbers
from zosmooth.objectives.command import SEED_PLACEHOLDER
from zosmooth.problems.readers.cells import is_number


def run(
    program: Annotated[
        list[str],
        Argument(metavar="PROGRAM", help="After --, the program and its first arguments."),
    ],
    x0: Annotated[
        str,
        Option(
            metavar="X,...|FILE",
            help="The starting point: numbers, or a file with one row or column of them.",
        ),
    ],
    loss: goal.LossText = None,
    limits: goal.LimitsText = None,
    minimize: goal.MinimizeText = None,
    bounds: options.BoundsText = None,
    domain: options.DomainText = None,
    scale: Annotated[
        str | None,
        Option(
            metavar="X,...|FILE",
            help="A typical change in each variable. By default from x0 and the bounds.",
        ),
    ] = None,
    decimal: options.Decimal = None,
    budget: options.Budget = None,
    tol: options.Tol = None,
    target: options.Target = None,
    max_time: options.MaxTime = None,
    workers: Annotated[
        int, Option(metavar="N", help="Programs to run at once; -1 for every core.")
    ] = 1,
    width: Annotated[
        int | None, Option(metavar="N", help="Fill rounds to N points: more calls, fewer rounds.")
    ] = None,
    block: Annotated[
        int, Option(metavar="N", help="The most points that the program accepts in one file.")
    ] = 1,
    timeout: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Kill a program after this long, and count a failed call."),
    ] = None,
    stochastic: Annotated[
        bool,
        Option(
            "--stochastic",
            help="The program is random and reads its seed from the variable ZOSMOOTH_SEED. "
            "Implied by {seed} in its arguments.",
        ),
    ] = False,
    noisy: Annotated[
        bool, Option("--noisy", help="The program is random and takes no seed.")
    ] = False,
    seed: options.Seed = None,
    checkpoint: options.Checkpoint = None,
    log: Annotated[Path | None, options.file_option("Append every evaluation as CSV.")] = None,
    save: options.Save = None,
    json: options.Json = False,
    progress: options.Progress = True,
) -> None:
    """Minimise the value that an external program prints.

    The program gets one more argument: a file with a point on each line. It prints the value of
    each on a line of its own. NOMAD's black boxes work unchanged: give --limits :0 if they
    print constraints too.

    \b
    Example:
      zosmooth run --x0 1,1 --bounds 0:10 --workers 4 -- ./simulator --seed {seed}
    """
    stochastic = stochastic or any(SEED_PLACEHOLDER in word for word in program)
    if stochastic and noisy:
        raise ValueError("--noisy is for a program that takes no seed, but this one is given one.")
    if is_number(program[0]):
        raise ValueError(f"{program[0]!r} is no program. Join numbers with commas: --x0 1,2,3.")
    files = [path.resolve() for path in (checkpoint, log, save) if path]
    if len(set(files)) < len(files):
        raise ValueError("--checkpoint, --log and --save must name different files.")

    start = options.read_point("--x0", x0, decimal)
    command = zo.Command(program, minimize=goal.read_minimize(minimize), block=block, log=log)
    solve = partial(
        zo.minimize,
        zo.Stochastic(command) if stochastic else zo.Noisy(command) if noisy else command,
        start,
        loss=goal.read_loss(loss),
        limits=goal.read_limits(limits),
        bounds=options.read_bounds(bounds, len(start), decimal),
        domain=options.read_domain(domain),
        scale=None if scale is None else options.read_point("--scale", scale, decimal).squeeze(),
        budget=budget,
        tol=tol,
        target=target,
        max_time=max_time,
        workers=workers,
        width=width,
        timeout=timeout,
        seed=seed,
        checkpoint=checkpoint,
        progress=progress,
    )
    solve_and_exit(solve, lambda result: [("x", numbers(result.x))], as_json=json, save=save)
