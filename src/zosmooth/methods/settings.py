"""Settings that the user may give, or leave for `zo.plan` to choose."""

from dataclasses import dataclass, fields
from typing import Any

from zosmooth._checks import positive, whole
from zosmooth.methods.base import Method, check_method
from zosmooth.methods.needs import layers

UNSET: Any = None
"""The default of a setting that a plan can choose."""


@dataclass(frozen=True)
class Settings:
    """The base of the built-in methods: it checks each number given, and any wrapped method."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is UNSET and field.default is UNSET:
                continue
            if field.type is float:
                positive(field.name, value)
            elif field.type is int:
                object.__setattr__(self, field.name, whole(field.name, value))
            elif field.type is Method:
                check_method(value)


def check_complete(method: Method) -> None:
    """Refuse to run a method that still lacks a setting."""
    for part in layers(method):
        if isinstance(part, Settings):
            missing = [field.name for field in fields(part) if getattr(part, field.name) is UNSET]
            if missing:
                raise ValueError(
                    f"{type(part).__name__} lacks {', '.join(missing)}: give every setting, "
                    "or let zo.plan(..., method=...) choose them"
                )
