"""The errors of a fit, as the user gets them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from zosmooth._checks import finite
from zosmooth._records import Named
from zosmooth._text import printable
from zosmooth._types import Array, BoolArray
from zosmooth.variables.space import UNNAMED, Space

STRONG, MOST_PAIRS = 0.95, 5
"""Correlations from this size on are named, up to so many."""


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """How well the data fix each variable of a fit. All figures are in the variables' own units.

    A variable that the data do not fix has an infinite error. One that is discrete, fixed or at a
    bound has NaN, and the others' errors are for it staying where it is.
    """

    space: Space
    numbers: Array  # of the answer
    kind: str
    notes: list[str]  # for each number, what holds it
    spread: Array  # the covariance of the space's coordinates
    dof: float
    free: Array  # a row for each direction, in those coordinates, along which f does not change
    loose: BoolArray
    warnings: tuple[str, ...] = ()
    """Sentences on why the errors may not be trusted."""

    @staticmethod
    def unknown(space: Space, numbers: Array, kind: str, notes: list[str]) -> "Uncertainty":
        dim = len(numbers)
        nothing = np.full((dim, dim), np.nan), math.inf, np.empty((0, dim)), np.zeros(dim, bool)
        return Uncertainty(space, numbers, kind, notes, *nothing)

    @property
    def stderr(self) -> Any:
        """The standard errors, in the form of x."""
        return self._shaped(np.sqrt(self.covariance.diagonal()))

    @property
    def covariance(self) -> Array:
        """A matrix with a row for each number of x, in its order."""
        slopes = np.where(self.space.log, self.numbers, 1.0)
        covariance = self.spread * np.outer(slopes, slopes)
        covariance[self.loose], covariance[:, self.loose] = np.nan, np.nan
        covariance[self.loose, self.loose] = np.inf
        return covariance

    @property
    def correlation(self) -> Array:
        """A matrix like the covariance."""
        errors = np.sqrt(self.covariance.diagonal())
        with np.errstate(invalid="ignore"):
            return (self.covariance / np.outer(errors, errors)).clip(-1, 1)

    @property
    def undetermined(self) -> list[Any]:
        """The variables that the data do not fix: by name, or for an array by flat index."""
        return [self._keys[place] for place in np.flatnonzero(self.loose)]

    @property
    def combinations(self) -> list[dict[Any, float]]:
        """Changes of those variables that can be made together, and leave the fit as it is."""
        changes = self.free * np.where(self.space.log, self.numbers, 1.0)
        return [
            {self._keys[i]: float(row[i] / row[row != 0][0]) for i in np.flatnonzero(row)}
            for row in changes
        ]

    @property
    def held(self) -> dict[Any, str]:
        """For each variable that is not free to move both ways, the reason."""
        return {key: note for key, note in zip(self._keys, self.notes, strict=True) if note}

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The low and the high ends of the confidence intervals, each in the form of x.

        They keep within the bounds, and that of a logarithmic variable is lopsided.
        """
        low, high = self.ends(level)
        return self._shaped(low), self._shaped(high)

    def ends(self, level: float) -> Array:
        if not 0 < finite("level", level) < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        share, space = (1 + level) / 2, self.space
        factor = ndtri(share) if self.dof == math.inf else stdtrit(self.dof, share)
        widths = np.outer([-1, 1], factor * np.sqrt(self.spread.diagonal()))
        ends = np.where(
            space.log, self.numbers * np.exp(widths.clip(-300, 300)), self.numbers + widths
        )
        return np.where(self.loose, [space.low, space.high], ends.clip(space.low, space.high))

    def remarks(self) -> Iterator[str]:
        """All that a reader of the errors should know, as sentences."""
        labels = [printable(label) for label in self.space.labels]
        if self.loose.any():
            yield f"The data do not fix {_listed([labels[i] for i in np.flatnonzero(self.loose)])}."
        for row, combination in zip(self.free, self.combinations, strict=True):
            if len(combination) > 1:
                pairs = zip(np.flatnonzero(row), combination.values(), strict=True)
                changes = _listed([f"{labels[i]} by {change:+.3g}" for i, change in pairs])
                yield f"The fit stays the same if they change in this proportion: {changes}."
        correlation = np.triu(np.nan_to_num(self.correlation), 1)
        for flat in np.argsort(-np.abs(correlation), axis=None, kind="stable")[:MOST_PAIRS]:
            i, j = divmod(int(flat), len(labels))
            if abs(value := correlation[i, j]) >= STRONG:
                yield f"{labels[i]} and {labels[j]} are correlated at {value:.4g}."
        yield from self.warnings

    def tolist(self) -> dict[str, Any]:
        """As an array has it, so that `json.dumps(result, default=lambda a: a.tolist())` works."""
        names = "stderr", "covariance", "correlation", "undetermined", "combinations", "held"
        own = {name: getattr(self, name) for name in names}
        return own | {"interval": self.interval(), "warnings": self.warnings}

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(Named(covariance=self.covariance, interval=self.ends(0.95)))

    def __repr__(self) -> str:
        return " ".join([f"<Uncertainty: stderr = {self.stderr}.", *self.remarks()]) + ">"

    def stored(self) -> dict[str, Any]:
        """As plain data."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | {"space": self.space.stored()}

    @staticmethod
    def restored(data: dict[str, Any]) -> "Uncertainty":
        found = replace(Uncertainty(**data), space=Space(**data["space"]))
        dim = len(found.space.low)
        if (found.spread.shape, found.free.shape[1:], len(found.notes)) != (
            (dim, dim),
            (dim,),
            dim,
        ):
            raise ValueError("its errors are damaged")
        return found

    @property
    def _keys(self) -> list[Any]:
        return self.space.labels if self.space.named else list(range(len(self.numbers)))

    def _shaped(self, flat: Array) -> Any:
        shapes = self.space.shapes
        parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes.values()]))
        named = {
            name: part.reshape(shape) if shape else float(part[0])
            for (name, shape), part in zip(shapes.items(), parts, strict=False)
        }
        return named.get(UNNAMED, named)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
