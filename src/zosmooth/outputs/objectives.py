"""Several objectives, which take the place of a loss's terms in a call's row."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._text import close_match
from zosmooth._types import Array
from zosmooth.outputs.losses import Dual, Loss

COUNTS = range(2, 5)
"""With more objectives, nearly every design is on the front."""


@dataclass(frozen=True)
class Objectives(Loss):
    """Where a call needs one value, as in the log, that is its first objective.

    `names` is empty until f tells them. `maximize` has names or places, or is True for all.
    """

    names: tuple[str, ...] = ()
    maximize: tuple[str | int, ...] | bool = ()

    @staticmethod
    def of(objectives: Any, maximize: Any) -> "Objectives":
        if isinstance(objectives, Integral) and objectives is not True:
            _check_count(int(objectives), "objectives is")
            objectives = by_place(int(objectives))
        names = () if objectives is None or objectives is True else _listed(objectives)
        if not all(isinstance(name, str) and name for name in names) or len({*names}) < len(names):
            raise ValueError(
                f"objectives must be their number, or distinct names, not {objectives!r}"
            )
        if not isinstance(maximize, bool | np.bool_):
            maximize = _listed(maximize)
            if maximize and all(isinstance(each, bool | np.bool_) for each in maximize):
                maximize = tuple(np.flatnonzero(maximize).tolist())
        own = Objectives(names, maximize if isinstance(maximize, tuple) else bool(maximize) or ())
        if names:
            _check_count(len(names), "objectives names")
            own.signs(names)
        return own

    def __call__(self, terms: ArrayLike) -> Array:
        return np.asarray(terms)[..., 0]

    def dual(self, count: int) -> Dual:
        raise TypeError("several objectives have no single loss")

    def signs(self, names: tuple[str, ...]) -> Array:
        """The factors that make lower better."""
        if isinstance(self.maximize, bool):
            return -np.ones(len(names))
        for each in self.maximize:
            if each not in (*names, *range(len(names))):
                raise ValueError(
                    f"maximize has {each!r}{close_match(str(each), names)}, but the objectives are "
                    f"{', '.join(names)}"
                )
        return np.array([-1.0 if {i, n} & {*self.maximize} else 1.0 for i, n in enumerate(names)])

    def in_order(self, returned: Any, known: tuple[str, ...]) -> tuple[Any, tuple[str, ...]]:
        """What f returned as an array with the objectives along its last axis, and their names."""
        names = known or self.names
        if not isinstance(returned, Mapping):
            return returned, names
        given = {str(name): each for name, each in returned.items()}
        if names and names == by_place(len(names)) and not known:  # only their number was given
            names = tuple(given) if len(given) == len(names) else names
        if names and given.keys() != {*names}:
            raise ValueError(f"f returned the objectives {list(given)}, and not {list(names)}")
        names = names or tuple(given)
        return np.stack([np.squeeze(given[name]) for name in names], axis=-1), names

    def checked(self, count: int, names: tuple[str, ...]) -> tuple[str, ...]:
        """The names of so many objectives."""
        if names and count != len(names):
            raise ValueError(f"f returned {count} objective(s), and not {len(names)}")
        _check_count(count, "f returned")
        self.signs(names := names or by_place(count))
        return names


def by_place(count: int) -> tuple[str, ...]:
    return tuple(f"f{place + 1}" for place in range(count))


def _listed(given: Any) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str | Integral) else tuple(given or ())


def _check_count(count: int, source: str) -> None:
    if count not in COUNTS:
        advice = "For one, use minimize" if count < 2 else "Make the others limits"
        raise ValueError(f"there must be 2 to 4 objectives, but {source} {count}. {advice}")
