"""The folder of one call of a program: what is put there, what is read back, and what is kept."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zosmooth.objectives.program import MAX_OUTPUT
from zosmooth.objectives.templates import Template
from zosmooth.readers.text import read_text

POINTS = "points.txt"
"""The file of NOMAD's convention. A program may answer in one of this name plus `.output`."""

SEED, SEED_PLACEHOLDER = "seed", "{seed}"

MOST_KEPT = 100
"""So many folders of failed calls show every cause, and do not fill a disk."""


@dataclass(frozen=True)
class Workplace:
    """By default that of NOMAD: the program runs where we do, and is given a file of points.

    If it is `entered`, the program runs in the folder, and its arguments may hold placeholders.
    """

    entered: bool = False
    lists_points: bool = True
    templates: tuple[Template, ...] = ()
    copies: tuple[tuple[Path, str], ...] = ()
    stdin: str | None = None
    output: str | None = None
    """The file that holds the outputs. Without it, they may be printed."""
    scratch: Path | None = None
    kept: Path | None = None

    @contextmanager
    def folder(self) -> Iterator[Path]:
        if self.scratch:
            self.scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix="zosmooth-", dir=self.scratch, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)

    def staged(
        self,
        folder: Path,
        argv: Sequence[str],
        points: list[dict[str, Any]],
        seed: int | None,
    ) -> list[str]:
        """Write the program's inputs for these values, and give its command line."""
        values = {SEED: seed} | points[0]
        for source, name in self.copies:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
        for template in self.templates:
            template.write(folder, values)
        if self.entered:
            argv = [Template("", word).filled(values) for word in argv]
        elif seed is None and any(SEED_PLACEHOLDER in word for word in argv):
            raise TypeError("the command has {seed} in it: wrap it in zo.Stochastic to get seeds")
        else:
            argv = [word.replace(SEED_PLACEHOLDER, str(seed)) for word in argv]
        if not self.lists_points:
            return argv
        lines = (" ".join(map(str, point.values())) + "\n" for point in points)
        (folder / POINTS).write_text("".join(lines), encoding="utf-8")
        return [*argv, str(folder / POINTS)]

    def answer(self, folder: Path, printed: str) -> str:
        """The text that holds the outputs."""
        name = self.output or f"{POINTS}.output"
        if not (folder / name).is_file():
            if self.output:
                raise ValueError(f"it wrote no file {name}")
            return printed
        try:
            return read_text(folder / name, most=MAX_OUTPUT).text
        except ValueError as error:
            raise ValueError(str(error).replace(str(folder / name), name).rstrip(".")) from None

    def keep(self, folder: Path, why: str) -> None:
        """Move a failed call's folder to where the user can look at it."""
        if self.kept is None:
            return
        with suppress(OSError):  # a full disk must not end the run
            self.kept.mkdir(parents=True, exist_ok=True)
            if sum(1 for _ in self.kept.glob("zosmooth-*")) < MOST_KEPT:
                (folder / "zosmooth-failure.txt").write_text(why, encoding="utf-8")
                shutil.move(folder, self.kept)
