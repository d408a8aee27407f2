"""Reading a problem from a parameter file of NOMAD 3 or 4."""

import math
import os
import re
import shutil
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.objectives.program_output import OutputError
from zosmooth.objectives.program_rows import Printed, by_position
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.workplace import POINTS, Workplace
from zosmooth.outputs.objectives import COUNTS
from zosmooth.problem_files.parameters import Line, Parameters
from zosmooth.problem_files.problem import MOST_BYTES, Job, Problem
from zosmooth.readers.text import TextFile, read_text
from zosmooth.variables.kinds import Integer, Real

FAILURE = 1e20
"""What NOMAD's black boxes print when they have no value."""

MOST_VARIABLES = 100_000

_CONSTRAINTS = "PB", "CSTR", "EB", "PEB", "F", "EQPB"
_IGNORED = "CNT_EVAL", "NOTHING", "EXTRA_O", "BBO_UNDEFINED", "-", "STAT_AVG", "STAT_SUM"
_HONOURED = (
    *("DIMENSION", "BB_EXE", "BB_INPUT_TYPE", "BB_OUTPUT_TYPE", "BB_REDIRECTION", "X0"),
    *("LOWER_BOUND", "UPPER_BOUND", "GRANULARITY", "FIXED_VARIABLE", "MAX_BB_EVAL", "MAX_TIME"),
    *("BB_MAX_BLOCK_SIZE", "SEED", "F_TARGET", "TMP_DIR", "MAX_EVAL", "MAX_BLOCK_EVAL"),
)
_BUDGETS = "MAX_BB_EVAL", "MAX_EVAL", "MULTI_OVERALL_BB_EVAL"
_SHORT = {"LB": "LOWER_BOUND", "UB": "UPPER_BOUND", "DIM": "DIMENSION"}
_REFUSED = {
    r"LH_EVAL": "zosmooth minimises, and does not only sample. Give MAX_BB_EVAL instead",
    r"BB_INPUT_INCLUDE_.*": "the input file holds only the points",
    r"NEIGHBORS_EXE|CAT_.*": "categorical variables need a TOML problem, with choices",
    r"(EVAL_SURROGATE_OPTIMIZATION|OPT_ONLY_SGTE)": "give the surrogate as BB_EXE instead",
}
_FILES = re.compile(r"(\w+_)?(SOLUTION|HISTORY|STATS|CACHE)_FILE")
_NO = "NO", "N", "FALSE", "F", "0"


def read_nomad(file: TextFile) -> Problem:
    given, home = Parameters(file), Path(file.name).absolute().parent
    _refuse_the_impossible(given)
    x0, kinds = _variables(given, home), _output_kinds(given)
    budgets = [each for name in _BUDGETS if (each := given.limit(name))]
    block = int(given.limit("BB_MAX_BLOCK_SIZE") or 1)
    threads = [given.limit(name) for name in ("NB_THREADS_PARALLEL_EVAL", "NB_THREADS_OPENMP")]
    settings: dict[str, Any] = {
        "budget": min(budgets, default=None),
        "max_time": given.limit("MAX_TIME"),
        "workers": next(filter(None, threads), None),
        "limits": {n: (0 if n.startswith("EQ") else None, 0) for n in _constraints(kinds)} or None,
    }
    if kinds.count("OBJ") > 1:
        settings["objectives"] = [f"OBJ{i + 1}" for i, kind in enumerate(kinds) if kind == "OBJ"]
    if blocks := given.limit("MAX_BLOCK_EVAL"):
        settings["budget"] = min(blocks * block, settings["budget"] or math.inf)
    word = line.words[0] if (line := given.one("SEED")) else "0"
    if word.upper() not in ("-1", "DIFF", "NONE"):
        if line and not word.isdecimal():
            raise given.error(line, f"expected a whole number, not {word}")
        settings["seed"] = int(word)
    if line := given.one("F_TARGET"):
        settings["target"] = given.number(line, "".join(line.words).strip("()"))
    if (line := given.one("STOP_IF_FEASIBLE")) and line.words[0].upper() not in _NO:
        settings["target"] = FAILURE
    redirected = not (line := given.one("BB_REDIRECTION")) or line.words[0].upper() not in _NO
    scratch = home / " ".join(line.words) if (line := given.one("TMP_DIR")) else None
    place = Workplace(scratch=scratch, output=None if redirected else f"{POINTS}.output")
    line = given.required("BB_EXE")
    for word in " ".join(line.words).split():
        if re.fullmatch(r"\$?(\d?[<>].*|[|&;]+)", word):
            raise given.error(line, f"no shell is used, so {word} has no meaning. Call a script")
    try:
        job = Job(_command(line, home), block=block, workplace=place, parse=partial(_parse, kinds))
    except OSError as error:
        first = line.words[0].split()[0]
        hint = f". For the {first} on the path, write ${first}" * bool(shutil.which(first))
        raise given.error(line, str(error).removesuffix(".") + hint) from None
    settings = {key: value for key, value in settings.items() if value is not None}
    return Problem(job, x0, settings, notes=(*file.notes, *_passed_over(given, kinds)))


def _refuse_the_impossible(given: Parameters) -> None:
    for name, (line, *_) in given.left.items():
        for pattern, cause in _REFUSED.items():
            if re.fullmatch(pattern, name) and line.words[0].upper() not in _NO:
                raise given.error(line, cause)
        close = [_SHORT[name]] if name in _SHORT else get_close_matches(name, _HONOURED, 1, 0.9)
        if name not in _HONOURED and close:
            raise given.error(line, f"there is no such parameter (did you mean {close[0]}?)")


def _passed_over(given: Parameters, kinds: list[str]) -> list[str]:
    files = [name for name in given.left if _FILES.fullmatch(name)]
    others = [name for name in given.left if name not in files]
    return [
        *[f"Passed over, as they steer NOMAD itself: {', '.join(others)}."] * bool(others),
        *[f"Not used: {', '.join(files)}. See --log, --save and --checkpoint."] * bool(files),
        *["Every call counts against the budget, whatever CNT_EVAL says."] * ("CNT_EVAL" in kinds),
    ]


def _command(line: Line, home: Path) -> list[str]:
    """A word is a file in the parameters' folder, unless it begins with a dollar sign."""
    whole = " ".join(line.words)
    words = [whole] if os.path.isfile(home / whole) else whole.split()
    program, *arguments = (w[1:] if w.startswith("$") else str(home / w) for w in words)
    # NOMAD's manual writes "$python bb.py -x" too, so a word that is no file stays as it is.
    pairs = zip(words[1:], arguments, strict=True)
    return [program, *(a if w.startswith("$") or os.path.exists(a) else w for w, a in pairs)]


def _output_kinds(given: Parameters) -> list[str]:
    """The suffix -R only steers one of NOMAD's own methods."""
    if not (line := given.one("BB_OUTPUT_TYPE")):
        return ["OBJ"]
    kinds = [word.upper().removesuffix("-R") for word in line.words if word not in "()[]"]
    for kind in kinds:
        if kind not in ("OBJ", *_CONSTRAINTS, *_IGNORED):
            raise given.error(line, f"the type {kind} is not supported")
    if not 1 <= (count := kinds.count("OBJ")) <= COUNTS[-1]:
        several = f"there may be at most {COUNTS[-1]} OBJ: mark the others as NOTHING"
        raise given.error(line, several if count else "it has no OBJ")
    return kinds


def _constraints(kinds: list[str]) -> dict[str, int]:
    """Each is named for its type and its place on the line, from 1."""
    return {f"{kind}{i + 1}": i for i, kind in enumerate(kinds) if kind in _CONSTRAINTS}


def _parse(kinds: list[str], output: str, count: int, reader: Reader) -> Printed:
    lines = (_without_text(line, kinds) for line in output.splitlines())
    rows, constraints = by_position("\n".join(lines), count), _constraints(kinds)
    if np.isnan(rows).all() or (rows >= FAILURE).all():
        rows = np.full((count, len(kinds)), np.nan)
    if rows.shape[1] != len(kinds):
        raise OutputError(
            f"it printed {rows.shape[1]} number(s) for a point, but BB_OUTPUT_TYPE has {len(kinds)}"
        )
    rows = np.where(rows >= FAILURE, np.nan, rows)
    places = [place for place, kind in enumerate(kinds) if kind == "OBJ"]
    return Printed(
        rows[:, places if len(places) > 1 else places[0]],
        {n: rows[:, i] for n, i in constraints.items()},
    )


def _without_text(line: str, kinds: list[str]) -> str:
    """An output that is not used may be any word."""
    if len(words := line.split()) != len(kinds):
        return line
    return " ".join(
        "0" if kind in _IGNORED else word for word, kind in zip(words, kinds, strict=True)
    )


def _variables(given: Parameters, home: Path) -> dict[str, Real | Integer]:
    line = given.left.get("DIMENSION", [None])[0] or given.required("DIMENSION")
    dim = int(given.limit("DIMENSION") or 0)
    if not 0 < dim <= MOST_VARIABLES:
        raise given.error(line, f"expected a number from 1 to {MOST_VARIABLES:,}")
    low, high, step = (
        _vector(given, given.lines(name), dim, home)
        for name in ("LOWER_BOUND", "UPPER_BOUND", "GRANULARITY")
    )
    kinds = _input_kinds(given, dim)
    low, high = np.fmax(low, np.where(kinds == "B", 0, -np.inf)), np.fmin(high, np.inf)
    high = np.where(kinds == "B", np.fmin(high, 1), high)
    start, fixed = _start(given, dim, home, low, high)
    low, high = np.where(fixed, start, low), np.where(fixed, start, high)
    step = np.where(fixed, 0, np.where(kinds == "R", np.nan_to_num(step), np.fmax(step, 1)))
    variables: dict[str, Real | Integer] = {}
    for i, numbers in enumerate(np.column_stack([start, low, high, step]).tolist()):
        try:
            variables[f"x{i + 1}"] = _variable(kinds[i] != "R", *numbers)
        except ValueError as error:
            cause = str(error).removesuffix(". The order is start, low, high")
            raise given.file.error(f"X0 and the bounds, at index {i}: {cause}.") from None
    return variables


def _variable(whole: bool, start: float, low: Any, high: Any, step: float) -> Real | Integer:
    """NOMAD's steps count from 0, and ours from the lower bound."""
    if step and math.isfinite(low):
        low = float(f"{math.ceil(round(low / step, 9)) * step:.15g}")
    if whole and not step % 1:
        high = high // 1 if math.isfinite(high) else high
        return Integer(start, low, high, step=int(step) or 1)  # type: ignore[arg-type]
    return Real(start, low, high, step=step or None)


def _input_kinds(given: Parameters, dim: int) -> Any:
    kinds = np.full(dim, "R")
    for line in given.lines("BB_INPUT_TYPE"):
        for place, word in given.entries(line, dim).items():
            if word.upper() not in ("R", "I", "B", "REAL", "INT", "INTEGER", "BIN", "BINARY"):
                hint = ". Categories need a TOML problem, with choices" * (word.upper() == "C")
                raise given.error(line, f"the type {word} is not supported{hint}")
            kinds[place] = word[0].upper()
    return kinds


def _start(given: Parameters, dim: int, home: Path, low: Array, high: Array) -> tuple[Array, Any]:
    """x0, and which variables are fixed. Where it is missing, the middle of the bounds serves."""
    lines = given.lines("X0")
    # NOMAD 4 numbers its starts: "X0 1 * 2.5" and "X0 1 ( 2 3 )" are of the second.
    numbered = [each for each in lines if len(each.words) > 2 and each.words[0].isdecimal()]
    if any(int(each.words[0]) for each in numbered):
        given.file.notes.append("Of several X0, only the first is used.")
    lines = [each for each in lines if each not in numbered]
    lines += [each._replace(words=each.words[1:]) for each in numbered if not int(each.words[0])]
    if len(points := [each for each in lines if each.words[0] in "([" or len(each.words) == 1]) > 1:
        given.file.notes.append("Of several X0, only the first is used.")
        lines = points[:1]
    start, fixed = _vector(given, lines, dim, home), np.zeros(dim, dtype=bool)
    for line in given.lines("FIXED_VARIABLE"):
        if len(line.words) == 1 and not os.path.isfile(home / line.words[0]):
            fixed[given.indices(line, line.words[0], dim)] = True
        else:
            values = _vector(given, [line], dim, home)
            start, fixed = np.where(np.isnan(values), start, values), fixed | ~np.isnan(values)
    if (missing := np.isnan(start)).any():
        if (needed := missing & (fixed | ~np.isfinite(high - low))).any():
            raise given.file.error(f"X0: it has no value at index {needed.argmax()}.")
        given.file.notes.append(
            "Where X0 has no value, the run starts near the middle of the bounds."
        )
        start[missing] = _middle(low[missing], high[missing])
    return start, fixed


def _middle(low: Array, high: Array) -> Array:
    """A whole number if there is one, since the variable may be an integer."""
    middle = (low + high) / 2
    return np.where(high - low >= 1, np.round(middle).clip(np.ceil(low), np.floor(high)), middle)


def _vector(given: Parameters, lines: list[Line], dim: int, home: Path) -> Array:
    """NaN where no line gives a number. A line may name a file that holds them all."""
    vector = np.full(dim, np.nan)
    for line in lines:
        own = line
        if len(line.words) == 1 and not line.words[0].startswith("*"):
            try:
                words = read_text(home / line.words[0], most=MOST_BYTES).text.split()
            except OSError as error:
                raise given.error(line, f"{line.words[0]}: {error.strerror}") from None
            words = [bare for word in words if (bare := word.strip("()[]"))]
            own = line._replace(words=["(", *words[: None if len(words) % dim else dim], ")"])
        for place, word in given.entries(own, dim).items():
            vector[place] = given.number(line, word)
    return vector
