"""`zosmooth run`: minimise what an external program prints."""

from functools import partial
from typing import Annotated

from typer import Argument, Option

import zosmooth as zo
from zosmooth.cli import goal, options
from zosmooth.cli.finish import solve_and_exit
from zosmooth.cli.output import numbers
from zosmooth.cli.start import Start
from zosmooth.objectives.workplace import SEED_PLACEHOLDER
from zosmooth.readers.cells import is_number
from zosmooth.run.display import Rows, shown


def run(
    program: Annotated[
        list[str],
        Argument(metavar="PROGRAM", help="After --, the program and its first arguments."),
    ],
    x0: Annotated[
        str,
        Option(
            metavar="X,...|FILE",
            help="The starting point: numbers, a file or a table of them, or a saved result.",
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
    integrality: Annotated[
        str | None, Option(metavar="0|1,...", help="1 for each variable that is whole, else 0.")
    ] = None,
    decimal: options.Decimal = None,
    explore: options.Explore = False,
    maximize: options.Maximize = False,
    uncertainty: options.Uncertainty = False,
    uncertainty_kind: options.UncertaintyKind = None,
    effects: options.Effects = False,
    budget: options.Budget = None,
    tol: options.Tol = None,
    target: options.Target = None,
    max_time: options.MaxTime = None,
    workers: options.Workers = 1,
    asynchronous: options.Asynchronous = False,
    stragglers: options.Stragglers = None,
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
    log: options.Log = None,
    known: options.Known = None,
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
    options.check_distinct(checkpoint=checkpoint, log=log, save=save)

    start = Start.read(x0, decimal)
    command = zo.Command(program, minimize=goal.read_minimize(minimize), block=block, log=log)
    solve = partial(
        zo.minimize,
        zo.Stochastic(command) if stochastic else zo.Noisy(command) if noisy else command,
        start.x,
        loss=goal.read_loss(loss),
        limits=goal.read_limits(limits),
        bounds=start.bounds(bounds),
        domain=options.read_domain(domain),
        scale=start.each("--scale", scale, "scale"),
        integrality=start.each("--integrality", integrality, "integer"),
        known=known,
        explore=explore,
        maximize=maximize,
        uncertainty=uncertainty_kind or uncertainty,
        effects=effects,
        budget=budget,
        tol=tol,
        target=target,
        max_time=max_time,
        workers=workers,
        asynchronous=asynchronous,
        stragglers=stragglers or "wait",
        width=width,
        timeout=timeout,
        seed=seed,
        checkpoint=checkpoint,
        progress=progress,
    )

    def answer(result: zo.Result) -> Rows:
        errors = (
            [("stderr", shown(result.uncertainty.stderr, 3))] if "uncertainty" in result else []
        )
        named = zip(start.names, result.x, strict=False)
        return [
            ("x", numbers(result.x)),
            *((f"  {name}", f"{x:.10g}") for name, x in named),
            *errors,
        ]

    names = {"names": start.names} if start.names else {}
    solve_and_exit(solve, answer, as_json=json, extra_fields=names, save=save)
