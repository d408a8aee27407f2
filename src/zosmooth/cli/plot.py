"""`zosmooth plot`: draw saved results."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zosmooth import Result
from zosmooth._text import printable
from zosmooth.cli.output import note
from zosmooth.plot import plot_progress


class Cost(StrEnum):
    calls = "calls"
    rounds = "rounds"
    time = "time"


def plot(
    files: Annotated[
        list[Path], Argument(metavar="FILE", help="Results saved with --save, or checkpoints.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The picture: PNG, SVG or PDF.")
    ] = Path("progress.png"),
    against: Annotated[
        list[Cost] | None, Option(help="Draw only this panel. Can be repeated.")
    ] = None,
    optimum: Annotated[
        float | None,
        Option(metavar="X", help="The known minimum: draw the distance to it on a log scale."),
    ] = None,
) -> None:
    """Draw the progress of saved runs against calls, rounds and time."""
    distinct_stems = len({file.stem for file in files}) == len(files)
    runs = {printable(f.stem if distinct_stems else str(f)): Result.load(f) for f in files}
    figure = plot_progress(runs, against=against or list(Cost), optimum=optimum)
    output = output if output.suffix else output.with_suffix(".png")
    figure.savefig(output, dpi=150)
    note(f"Wrote {output}.")
