"""Start-up time, beside that of importing scipy.optimize."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.options import Options, Row
from benchmarks.report import table
from benchmarks.timing import seconds

TITLE = "Start-up time"

BASELINE = "import scipy.optimize"
COMMANDS = {
    BASELINE: ["-c", BASELINE],
    "import zosmooth": ["-c", "import zosmooth"],
    "from zosmooth import minimize": ["-c", "from zosmooth import minimize"],
    "zosmooth --help": ["-c", "from zosmooth.cli import main; main()", "--help"],
}


def measure(options: Options) -> Iterator[Row]:
    if not options.wants("zosmooth"):
        return
    for _ in range(1 if options.quick else 15):
        for name, arguments in COMMANDS.items():
            start = partial(subprocess.check_output, [sys.executable, *arguments])
            yield {"command": name, "seconds": seconds(start)}


def render(results: pd.DataFrame, images: Path) -> str:
    medians = results.groupby("command", sort=False).seconds.median()
    rows = [[f"`{name}`", each, each / medians[BASELINE]] for name, each in medians.items()]
    return (
        "The median over fresh processes, started in turn. Names are loaded at their first use, so "
        "the third row is what a run pays.\n\n"
    ) + table(["command", "seconds", "ratio"], rows)
