"""Trees of states, containers, numbers and arrays, to JSON with a list of arrays, and back.

Numbers, strings, None and lists stand for themselves. All else is an object whose one key says
what it is. Types are kept exactly, since a resumed run must round as the first one would have.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zosmooth._records import Listed, Named, Pair
from zosmooth.state import State, Status
from zosmooth.storage.archive import NUMERIC

RENAMED = {
    "Footing": "LastGradient",
    "Footings": "LastGradients",
    "Found": "Point",
    "footing": "last",
    "energy": "error_norm",
}
"""Today's names for the classes and fields of our own states that earlier releases stored."""


class Encoder:
    """Encodes values, and gathers their `arrays`. One that appears twice is stored once."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[Any]] = []
        self._numbers: dict[int, int] = {}

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in (list, Listed):
            return [self(each) for each in value]
        if kind in (tuple, Pair):
            return {"tuple": self(list(value))}
        if kind in (dict, Named) and all(isinstance(key, str) for key in value):
            return {"dict": {key: self(each) for key, each in value.items()}}
        if kind is Status:
            return {"status": int(value)}
        if isinstance(value, State):
            own = {f.name: self(getattr(value, f.name)) for f in fields(value) if f.init}
            return {"state": [kind.__module__, kind.__qualname__, own]}
        if kind is np.ndarray and value.dtype.names:
            return {"table": {name: self(value[name]) for name in value.dtype.names}}
        if kind is np.ndarray and value.dtype.kind in NUMERIC:
            if id(value) not in self._numbers:
                self._numbers[id(value)] = len(self.arrays)
                self.arrays.append(value)
            return {"array": self._numbers[id(value)]}
        if isinstance(value, np.generic) and value.dtype.kind in NUMERIC:
            return {"scalar": self(np.asarray(value))}
        raise TypeError(
            f"A {kind.__name__} cannot be stored. States and results may hold arrays of numbers, "
            "numbers, strings, None, states, and plain tuples, lists and dicts of these."
        )


class Decoder:
    """Decodes values. It imports nothing, and builds no class that is not a loaded `State`."""

    def __init__(self, arrays: Sequence[NDArray[Any]]) -> None:
        self._arrays = arrays
        self._room = 2 * sum(array.nbytes for array in arrays)  # for tables, which are copies

    def __call__(self, data: Any) -> Any:
        if isinstance(data, list):
            return [self(each) for each in data]
        if not isinstance(data, dict):
            return data
        ((kind, body),) = data.items()
        match kind:
            case "tuple":
                return tuple(self(body))
            case "dict":
                return {key: self(each) for key, each in body.items()}
            case "status":
                return Status(body)
            case "state":
                return self._state(*body)
            case "table":
                return self._table({name: self._arrays[c["array"]] for name, c in body.items()})
            case "array":
                return self._arrays[body]
            case "scalar":
                return self._arrays[body["array"]][()]
        raise ValueError(f"it holds a value of the unknown kind {kind!r}")

    def _state(self, module: str, name: str, own: dict[str, Any]) -> State:
        """A field that the file lacks takes its default."""
        if module.startswith("zosmooth."):
            name = RENAMED.get(name, name)
            own = {RENAMED.get(key, key): each for key, each in own.items()}
        kind, values = _state_class(module, name), {key: self(each) for key, each in own.items()}
        if kind.__module__.startswith("zosmooth."):  # a user's annotations may be loose
            _check_numbers(kind, values)
        try:
            return kind(**values)
        except TypeError as error:
            raise ValueError(f"its {name} does not suit the class of that name ({error})") from None

    def _table(self, columns: dict[str, NDArray[Any]]) -> NDArray[np.void]:
        (shape,) = {column.shape for column in columns.values()}
        self._room -= sum(column.nbytes for column in columns.values())
        if self._room < 0:
            raise ValueError("it declares more data than it holds")
        table = np.empty(shape, [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            table[name] = column
        return table


def _check_numbers(kind: type[State], values: dict[str, Any]) -> None:
    """Anything else in a number's place would fail only later, in the middle of the run."""
    for field in fields(kind):
        number = np.asarray(values.get(field.name, 0) if field.type in (bool, int, float) else 0)
        if number.ndim or number.dtype.kind not in "biuf":
            raise ValueError(f"it is damaged: {kind.__name__}.{field.name} is not a number")


def _state_class(module: str, name: str) -> type[State]:
    """The class may have moved within its package. If it was defined twice, the later counts."""
    package = module.partition(".")[0]
    found = {
        kind.__module__: kind
        for kind in _family(State)
        if kind.__qualname__ == name and kind.__module__.partition(".")[0] == package
    }
    if module not in found and len(found) != 1:
        raise ValueError(
            f"it holds a state of the unknown class {module}.{name}. If that is your own, "
            "define or import it first"
        )
    return found.get(module) or found.popitem()[1]


def _family(kind: type[State]) -> Iterator[type[State]]:
    yield kind
    for child in kind.__subclasses__():
        yield from _family(child)
