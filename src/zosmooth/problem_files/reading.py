"""Telling the two kinds of problem file apart."""

import re
from pathlib import Path

from zosmooth.problem_files.nomad import read_nomad
from zosmooth.problem_files.problem import MOST_BYTES, Problem
from zosmooth.problem_files.toml import read_toml
from zosmooth.readers.text import read_text

_OF_NOMAD = re.compile(r"^[ \t]*+(DIMENSION|BB_\w++|X0)[ \t]++[^=\s]", re.IGNORECASE | re.MULTILINE)


def read_problem(path: Path) -> Problem:
    """The content decides, not the name."""
    file = read_text(path, most=MOST_BYTES)
    return read_nomad(file) if _OF_NOMAD.search(file.text) else read_toml(file)
