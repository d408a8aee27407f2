"""Reading a problem from TOML. Paths in it are relative to its own folder."""

import os
import shlex
import tomllib
import warnings
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from zosmooth._checks import finite, one_of, positive, whole
from zosmooth.evaluation.slurm.site import FOLDER, Slurm
from zosmooth.objectives.program_rows import Wanted, check_readable, parse_rows
from zosmooth.objectives.reader import Reader
from zosmooth.objectives.templates import MOST_BYTES, Template, unspaced
from zosmooth.objectives.workplace import SEED, Workplace
from zosmooth.outputs.limits import Limits
from zosmooth.outputs.losses import loss_named
from zosmooth.outputs.objectives import Objectives
from zosmooth.problem_files.data import described, parse_terms, read_data
from zosmooth.problem_files.problem import Job, Problem
from zosmooth.problem_files.section import ProblemError, Section
from zosmooth.problem_files.statement import Variable, read_limit, read_variable
from zosmooth.readers.text import TextFile
from zosmooth.variables.kinds import Choice, Integer

_NUMBERS = {
    "budget": whole,
    "tol": partial(positive, or_zero=True),
    "target": finite,
    "max_time": positive,
    "workers": lambda name, count: count if count == -1 else whole(name, count),
    "width": whole,
    "timeout": positive,
    "seed": partial(whole, least=0),
}
_FILES = "checkpoint", "log", "known", "save"
_PROGRAM = "command", "templates", "files", "stdin", "output", "block", "scratch", "keep_failed"
KEYS = (
    *_PROGRAM,
    "minimize",
    "maximize",
    "objectives",
    "loss",
    "uncertainty",
    "effects",
    "stochastic",
    "noisy",
    "explore",
    "asynchronous",
    "stragglers",
    *_NUMBERS,
    *_FILES,
    "variables",
    "limits",
    "data",
    "slurm",
)

_SLIP = "If it is meant as a setting, it must come before the first [table]"
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>&1"}


def read_toml(file: TextFile) -> Problem:
    try:
        top = Section(file.name, tomllib.loads(file.text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ProblemError(f"{file.name}: this is not valid TOML: {error}.") from None
    top.only(KEYS)
    home, variables = Path(file.name).absolute().parent, top.inner("variables")
    if not variables.table:
        raise top.error("variables", "the file needs this table, with at least one variable")
    x0 = {name: read_variable(variables, name, KEYS) for name in variables.table}
    tables = {name: variables.inner(name) for name in x0 if isinstance(variables.table[name], dict)}
    settings = _settings(top, home)
    if scale := {name: own.number("scale") for name, own in tables.items() if "scale" in own.table}:
        settings["scale"] = scale

    argv, templates = _command(top, home), _templates(top, home)
    used = _placeholders(top, x0, argv, templates)
    place = _workplace(top, home, argv, templates, lists_points=not used & x0.keys())
    if place.lists_points:
        _refuse_unlisted_templates(top, place, x0)
    with top.blaming("block"):
        block = whole("block", top.number("block")) if "block" in top.table else 1
    if block > 1 and not place.lists_points:
        raise top.error("block", "placeholders hold one point, so this needs a file of points")
    measurements, notes, inputs = None, file.notes, []
    if "data" in top.table:
        data, settings = top.inner("data"), {"loss": loss_named("squares")} | settings
        series, more = read_data(data, top.words("minimize"), home)
        parse, notes = partial(parse_terms, series=series), notes + more
        measurements, inputs = described(series, data.table.get("x")), [home / data.table["file"]]
    else:
        parse = partial(parse_rows, minimize=_wanted(top, settings))
    with top.blaming("command"):
        job = Job(argv, block=block, workplace=place, parse=parse, measurements=measurements)
    units = {name: own.get("unit", str, "") for name, own in tables.items()}
    feedback = _feedback(top, seeded=SEED in used - x0.keys())
    for name in x0.keys() - used - tables.keys():
        if name in KEYS:
            warnings.warn(f"{file.name}: {name} is taken for a variable. {_SLIP}.", stacklevel=2)
    return Problem(job, x0, settings, feedback, units, tuple(notes), tuple(inputs))


def _settings(top: Section, home: Path) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key in top.table.keys() & _NUMBERS:
        if key in ("max_time", "timeout") and str(top.table[key]).strip().lower().endswith("m"):
            raise top.error(key, "give this in seconds: the suffix m does not stand for minutes")
        with top.blaming(key):
            settings[key] = _NUMBERS[key](key, top.number(key))  # type: ignore[operator]
    settings |= {key: _path(top, key, home) for key in _FILES if key in top.table}
    settings |= {key: True for key in ("explore", "effects", "asynchronous") if top.get(key, bool)}
    given, several = top.table.get("maximize", False), "objectives" in top.table
    others = top.table.keys() & {"minimize", "loss", "data"}
    if others and (several or given is not False):
        key = "objectives" if several else "maximize"
        raise top.error(key, f"this does not go with {min(others)}")
    if several:
        settings["maximize"] = given if isinstance(given, bool) else top.words("maximize")
        settings["objectives"] = top.words("objectives")
        with top.blaming("objectives"):
            Objectives.of(settings["objectives"] or 0, settings["maximize"])
    elif given is not False:
        settings["maximize"] = True
    if (kind := top.table.get("uncertainty", False)) is not False:
        if not (kind is True or kind in ("absolute", "likelihood")):
            raise top.error(
                "uncertainty", f'expected true, "absolute" or "likelihood", not {kind!r:.60}'
            )
        settings["uncertainty"] = kind
    if "slurm" in top.table:
        slurm = top.inner("slurm")
        for key in slurm.table.keys() & {*KEYS, "jobs"}:
            raise slurm.error(key, f"this is no option of sbatch. {_SLIP}")
        settings["slurm"] = slurm.table | {"folder": home / slurm.get("folder", str, FOLDER)}
        with top.blaming("slurm"):
            Slurm(**settings["slurm"])
    if "stragglers" in top.table:
        settings["stragglers"] = top.get("stragglers", str)
        with top.blaming("stragglers"):
            one_of("it", settings["stragglers"], ("wait", "skip"))
    if "loss" in top.table:
        with top.blaming("loss"):
            settings["loss"] = loss_named(top.get("loss", str))
    if (limits := top.inner("limits")).table:
        settings["limits"] = {name: read_limit(limits, name, KEYS) for name in limits.table}
    return settings


def _wanted(top: Section, settings: dict[str, Any]) -> Wanted:
    if "objectives" in settings:
        return tuple(settings["objectives"])
    key = "maximize" if "maximize" in settings else "minimize"
    names = [] if top.table.get(key) is True and key == "maximize" else top.words(key)
    if len(names) > 1 and "loss" not in settings:
        raise top.error(key, 'several outputs need a loss, such as loss = "max"')
    wanted = tuple(names) if len(names) > 1 else next(iter(names), None)
    limits = Limits.of(settings["limits"]) if "limits" in settings else None
    with top.blaming(key):
        check_readable(wanted, Reader(settings.get("loss"), limits))
    return wanted


def _feedback(top: Section, seeded: bool) -> str:
    seeded = top.get("stochastic", bool) or seeded
    if seeded and top.get("noisy", bool):
        raise top.error("noisy", "this is for a program that takes no seed, but this one gets one")
    return "stochastic" if seeded else "noisy" if top.get("noisy", bool) else "exact"


def _command(top: Section, home: Path) -> list[str]:
    """The program runs in another folder, so a path to it or out of this one is made absolute."""
    given = top.table.get("command")
    with top.blaming("command"):
        words = shlex.split(unspaced(given)) if isinstance(given, str) else top.words("command")
    if not words:
        raise top.error("command", 'the file needs one, such as ["./simulate", "input.txt"]')
    for word in _SHELL_WORDS.intersection(words):
        advice = "Give the key stdin" if word == "<" else "Call a script"
        raise top.error("command", f"no shell is used, so {word} has no meaning. {advice}")
    if Template("", words[0]).names:
        raise top.error("command", "the program itself cannot hold a placeholder")
    program = str(home / words[0]) if os.sep in words[0] or "/" in words[0] else words[0]
    if os.access(home / program, os.X_OK) and (home / program).is_file():
        program = str(home / program)
    outside = (
        str(home / w) if not _within(w) and os.path.exists(home / w) else w for w in words[1:]
    )
    return [program, *outside]


def _templates(top: Section, home: Path) -> tuple[Template, ...]:
    """The file for standard input is one if it has placeholders."""
    with top.blaming("templates"):
        listed = {name: Template.read(home / name, name) for name in _names(top, "templates")}
    for name in _names(top, "stdin") if top.get("stdin", str) else ():
        with top.blaming("stdin"):
            small = (home / name).stat().st_size <= MOST_BYTES
            if small and (template := Template.read(home / name, name)).names:
                listed[name] = template
    return tuple(listed.values())


def _placeholders(
    top: Section, x0: dict[str, Variable], argv: list[str], templates: tuple[Template, ...]
) -> set[str]:
    """The names that they use, which must be all the variables or none."""
    samples: dict[str, Any] = {SEED: [0]}
    for name, each in x0.items():
        number = [0 if isinstance(each, Integer) else 0.0]
        samples[name] = each.options if isinstance(each, Choice) else number
    words = tuple(Template(repr(word), word) for word in argv)
    for key, texts in ("command", words), ("templates", templates):
        with top.blaming(key):
            for text in texts:
                text.check(samples)
    used = {name for text in words + templates for name in text.names}
    for name in x0.keys() - used:
        if any(f"{{{name}}}" in word for word in argv):
            raise top.error("command", f"a placeholder has double braces: {{{{{name}}}}}")
    if (templates or used & x0.keys()) and (unused := [name for name in x0 if name not in used]):
        cause = f"no template and no word of the command has {{{{{unused[0]}}}}}"
        cause += f". {_SLIP}" * (unused[0] in KEYS)
        raise top.inner("variables").error(unused[0], cause)
    return used


def _refuse_unlisted_templates(top: Section, place: Workplace, x0: dict[str, Variable]) -> None:
    for source, name in place.copies:
        try:
            names = Template.read(source, name).names
        except (OSError, ValueError):  # a folder, or too large to be one
            continue
        if names >= x0.keys():
            cause = f"{name} has placeholders, so list it here to have them filled"
            raise top.error("templates", cause)


def _workplace(
    top: Section, home: Path, argv: list[str], templates: tuple[Template, ...], lists_points: bool
) -> Workplace:
    output = next(iter(_names(top, "output")), None) if top.get("output", str) else None
    files = _names(top, "files") + _names(top, "stdin")
    for name in files:
        if not (home / name).exists():
            raise top.error("files", f"{home / name} does not exist")
    files += [word for word in argv[1:] if _within(word) and os.path.isfile(home / word)]
    written = {PurePath(name) for name in [output or "", *(each.name for each in templates)]}
    kept = top.table.get("keep_failed", False)
    kept = home / "failed" if kept is True else _path(top, "keep_failed", home) if kept else None
    return Workplace(
        entered=True,
        lists_points=lists_points,
        templates=templates,
        copies=tuple((home / n, n) for n in dict.fromkeys(files) if PurePath(n) not in written),
        stdin=top.table.get("stdin"),
        output=output,
        scratch=_path(top, "scratch", home) if "scratch" in top.table else None,
        kept=kept,
    )


def _names(top: Section, key: str) -> list[str]:
    """Of files that have the same place in each call's folder."""
    names = list(top.words(key))
    for name in names:
        if not _within(name):
            raise top.error(key, f"{name!r} must lie within the problem's folder")
    return names


def _within(name: str) -> bool:
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _path(top: Section, key: str, home: Path) -> Path:
    """It may begin with ~, and use variables such as $TMPDIR, as cluster jobs must."""
    path = os.path.expandvars(top.get(key, str))
    if key in _FILES and not path.strip():
        raise top.error(key, "this is empty. Give a path, or leave the key out")
    if "$" in path:
        raise top.error(key, f"a variable in {path!r} is not set")
    return home / Path(path).expanduser()
