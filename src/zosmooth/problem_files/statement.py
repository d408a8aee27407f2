"""The variables and the limits of a TOML problem."""

import math
from collections.abc import Collection
from typing import Any

from zosmooth.outputs.limits import Limits
from zosmooth.problem_files.section import Section, as_number
from zosmooth.readers.cells import without_suffix
from zosmooth.variables.kinds import Choice, Integer, Real

Variable = Real | Integer | Choice

_KEYS = {
    "a real variable": ("start", "low", "high", "log", "step", "integer", "scale", "unit"),
    "an integer": ("start", "low", "high", "log", "step", "integer", "scale", "unit"),
    "choices": ("choices", "start", "ordered", "unit"),
}


def read_variable(variables: Section, name: str, top_keys: Collection[str]) -> Variable:
    if not isinstance(variables.table[name], dict):
        if name in top_keys and as_number(variables.table[name]) is None:
            variables.only(variables.table.keys() - {name}, top_keys)
        with variables.blaming(name):
            return Real(_required(variables, name))
    own = variables.inner(name)
    own.only(dict.fromkeys(key for keys in _KEYS.values() for key in keys))
    integer = own.get("integer", bool)
    kind = "choices" if "choices" in own.table else "an integer" if integer else "a real variable"
    for key in own.table.keys() - set(_KEYS[kind]):
        raise own.error(key, f"this does not go with {kind}")
    with own.blaming(""):
        if "choices" in own.table:
            return _choice(own)
        numbers: list[Any] = [_required(own, "start"), own.number("low"), own.number("high")]
        step: Any = own.number("step")
        log = own.get("log", bool, False)
        if integer:
            return Integer(*numbers, step=1 if step is None else step, log=log)
        return Real(*numbers, log=log, step=step)


def read_limit(limits: Section, name: str, top_keys: Collection[str]) -> Any:
    """As `minimize` takes it."""
    if isinstance(given := limits.table[name], dict):
        own = limits.inner(name)
        own.only(("low", "high", "equal"))
        if not given or ("equal" in given and len(given) > 1):
            raise limits.error(name, "give low, high or both, or else equal")
        sides = ("equal", "equal") if "equal" in given else ("low", "high")
        with limits.blaming(name):
            Limits.of({name: (pair := tuple(map(own.number, sides)))})
        return pair
    if name in top_keys:
        limits.only(limits.table.keys() - {name}, top_keys)
    if not isinstance(given, bool):
        raise limits.error(name, "expected a table such as { high = 250 }, or true or false")
    return given


def _choice(own: Section) -> Choice:
    """Texts are numbers only if some have a suffix, since "304" may well be a label."""
    options, start = own.get("choices", list), own.table.get("start")
    if not all(isinstance(each, str | int | float) for each in options):
        raise own.error("choices", "each must be a number or a text")
    numbers, ordered = list(map(as_number, options)), own.get("ordered", bool)
    suffixed = any(isinstance(each, str) and without_suffix(each) != each for each in options)
    if suffixed and None not in numbers:
        options, start = numbers, own.number("start")
    return Choice(options, start, ordered=ordered)


def _required(section: Section, key: str) -> float:
    number = section.number(key)
    if number is None or math.isinf(number):
        raise section.error(key, "a variable needs a finite start")
    return number
