"""SciPy's constraints: formulas in x that cost no calls."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from zosmooth._types import Array, BoolArray
from zosmooth.domains.polytope import Polytope

EXACT = 1e-13
"""A linear constraint holds if it is out by this share of its terms, which is rounding."""


class Formula(NamedTuple):
    """`low <= function(x) <= high`, the constraint at this place in the user's list."""

    place: int
    function: Callable[[Any], Any]
    low: Array
    high: Array
    kept: bool = False
    """Whether f must not be called where it fails to hold."""
    matrix: Array | None = None
    """If it is a linear constraint."""
    slack: Array = np.zeros(())
    """By how much rounding may put each number out."""

    def is_linear(self, logarithmic: BoolArray) -> BoolArray:
        """For each number: whether it is linear in real variables, given which go by logarithms."""
        if self.matrix is None:
            return np.zeros(len(self.low), bool)
        return np.count_nonzero(self.matrix[:, logarithmic], axis=1) == 0

    def at(self, x: Any) -> Array:
        try:
            values = np.asarray(self.function(x.copy()), dtype=float).ravel()
        except Exception as error:
            error.add_note(f"zosmooth: this came from constraints[{self.place}], at x = {x}.")
            raise
        if self.low.ndim and values.size != self.low.size:
            raise ValueError(
                f"constraints[{self.place}] gave {values.size} numbers, not {self.low.size}"
            )
        return values

    def sized(self, x: Any, flat: Callable[[Any], Array]) -> "Formula":
        """With limits on each number that it gives at x."""
        values = self.at(x)
        low, high = np.resize(self.low, values.size), np.resize(self.high, values.size)
        slack = np.zeros(values.size)
        if self.matrix is not None:
            terms = np.abs(self.matrix) @ np.nan_to_num(np.abs(flat(x)))
            slack = EXACT * (terms + np.nan_to_num(np.abs([low, high]), posinf=0).max(axis=0))
        return self._replace(low=low, high=high, slack=slack)


def read_constraints(
    constraints: Any, flat: Callable[[Any], Array] | None = None
) -> tuple[list[Polytope], list[Formula]]:
    """The linear ones as sets, which calls keep to, and the others as formulas.

    With logarithms or integers they are no convex sets. Given how to make a point `flat`, they
    become formulas, which calls keep to as well.
    """
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    read = [_read(each, place) for place, each in enumerate(constraints)]
    for place, each in enumerate(read):
        if flat and isinstance(each, Polytope):
            product = partial(_product, each.matrix, flat)
            read[place] = Formula(place, product, each.low, each.high, True, each.matrix)
    sets = [each for each in read if isinstance(each, Polytope)]
    return sets, [each for each in read if isinstance(each, Formula)]


def _product(matrix: Array, flat: Callable[[Any], Array], x: Any) -> Array:
    if matrix.shape[1] != (point := flat(x)).size:
        raise ValueError(f"the matrix has {matrix.shape[1]} columns for {point.size} variables")
    if matrix[:, np.isnan(point)].any():
        raise ValueError("a label is no number, so its column of the matrix must be 0")
    return matrix @ np.nan_to_num(point)


def _read(given: Any, place: int) -> Polytope | Formula:
    name = f"constraints[{place}]"
    if isinstance(given, LinearConstraint):
        matrix = given.A.toarray() if sparse.issparse(given.A) else np.asarray(given.A, dtype=float)
        if not np.isfinite(matrix).all():
            raise ValueError(f"the matrix of {name} must be finite")
        low, high = (np.resize(side, len(matrix)) for side in _sides(name, given.lb, given.ub))
        return Polytope(matrix.astype(float), low, high)
    if isinstance(given, NonlinearConstraint):
        (low, high), kept = _sides(name, given.lb, given.ub), bool(np.any(given.keep_feasible))
        if kept and (low == high).any():
            raise ValueError(
                f"{name} has keep_feasible, but calls cannot be kept to a nonlinear equation. "
                "Solve it for one variable inside f, or give it a range"
            )
        return Formula(place, given.fun, low, high, kept)
    if not isinstance(given, Mapping) or not callable(given.get("fun")):
        raise TypeError(
            f'{name} must be a LinearConstraint, a NonlinearConstraint or a dict with "type" and '
            f'"fun", not {given!r}'
        )
    kind, function, args = str(given.get("type")).lower(), given["fun"], given.get("args", ())
    if kind not in ("eq", "ineq"):
        raise ValueError(f'the type of {name} must be "eq" or "ineq", not {given.get("type")!r}')
    sides = _sides(name, 0.0, 0.0 if kind == "eq" else math.inf)
    return Formula(place, lambda x: function(x, *args), *sides)


def _sides(name: str, low: Any, high: Any) -> tuple[Array, Array]:
    low, high = np.broadcast_arrays(*(np.squeeze(side).astype(float) for side in (low, high)))
    if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
        raise ValueError(f"the feasible set is empty: {name} has lb = {low} and ub = {high}")
    return low, high
