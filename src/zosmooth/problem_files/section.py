"""A table of a TOML file, whose values are checked as they are taken."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from zosmooth._text import close_match
from zosmooth.readers.cells import is_number, to_float, without_suffix

_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


class ProblemError(ValueError):
    """Its text has the file, the key and the cause."""


@dataclass(frozen=True)
class Section:
    file: str
    table: dict[str, Any]
    prefix: str = ""

    def error(self, key: str, cause: str) -> ProblemError:
        place = f"{self.prefix}{key}".removesuffix(".")
        return ProblemError(f"{self.file}: {place}: {cause.removesuffix('.')}.")

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Any complaint within is about this key."""
        try:
            yield
        except ProblemError:
            raise
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            raise self.error(key, cause) from None
        except (TypeError, ValueError) as error:
            raise self.error(key, str(error)) from None

    def only(self, keys: Collection[str], strays: Collection[str] = ()) -> None:
        """Refuse any other key. `strays` are those that belong at the top of the file."""
        for key in self.table:
            if key in strays and key not in keys:
                raise self.error(key, "this setting must come before the first [table]")
            if key not in keys:
                hint = close_match(key, keys) or f". The keys are {', '.join(keys)}"
                raise self.error(key, f"there is no such key{hint}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        value = self.table.get(key, default)
        if value is not None and not isinstance(value, kind):
            raise self.error(key, f"expected {_KINDS[kind]}, not {value!r:.60}")
        return value

    def inner(self, key: str) -> "Section":
        return Section(self.file, self.get(key, dict, {}), f"{self.prefix}{key}.")

    def words(self, key: str) -> list[str]:
        """A list of texts, or one text."""
        value = self.table.get(key, [])
        words = [value] if isinstance(value, str) else value
        if not (isinstance(words, list) and all(isinstance(each, str) for each in words)):
            raise self.error(key, f"expected a list of texts in quotes, not {value!r:.60}")
        return words

    def number(self, key: str) -> float | None:
        if key not in self.table:
            return None
        if (number := as_number(self.table[key])) is None:
            raise self.error(
                key, f'expected a number, such as 4700 or "4.7k", not {self.table[key]!r:.60}'
            )
        return number


def as_number(value: Any) -> float | None:
    """Of a number, or of a text that is one, perhaps with a suffix."""
    if (
        isinstance(value, str)
        and "," not in value
        and is_number(text := without_suffix(value.strip()))
    ):
        value = to_float(text, ".")
    return value if type(value) in (int, float) and not math.isnan(value) else None
