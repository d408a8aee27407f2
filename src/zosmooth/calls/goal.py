"""What a run is after: the user's loss, limits and formulas, as the meaning of its rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array
from zosmooth.domains import Domain
from zosmooth.domains.intersection import intersection
from zosmooth.domains.kept import Kept
from zosmooth.domains.penalty import Penalty
from zosmooth.objectives.reader import Layout, Reader
from zosmooth.outputs.constraints import Formula, read_constraints
from zosmooth.outputs.limits import UNNAMED, Limits
from zosmooth.outputs.losses import VALUE, as_loss
from zosmooth.outputs.meaning import Meaning
from zosmooth.outputs.objectives import Objectives
from zosmooth.rounds import Round
from zosmooth.variables.bounds import as_sets
from zosmooth.variables.flat import Variables
from zosmooth.variables.space import Space
from zosmooth.variables.stating import by_name, starting_point, with_integers


@dataclass(frozen=True)
class Goal:
    """A row holds what f returned, and then what costs no call: formulas, and any known term."""

    variables: Variables
    reader: Reader = field(default_factory=Reader)
    formulas: tuple[Formula, ...] = ()
    penalty: Penalty | None = None
    linear: bool = False
    """Whether linear constraints were given. They are a part of the domain."""

    @staticmethod
    def of(
        x0: Any,
        *,
        bounds: Any,
        domain: Any,
        scale: Any,
        integrality: ArrayLike | None,
        loss: Any,
        limits: Any,
        constraints: Any,
        automatic: bool,
        maximize: bool = False,
    ) -> "Goal":
        """From the keywords of `minimize`."""
        loss = None if loss is None else as_loss(loss)
        reader = Reader(loss, None if limits is None else Limits.of(limits), bool(maximize))
        linear, formulas = read_constraints(constraints)
        if stated := _space(x0, bounds, domain, integrality):
            if linear and (stated[0].log.any() or stated[0].step.any()):
                linear, formulas = read_constraints(constraints, flat=stated[0].amounts)
            variables = Variables.in_space(*stated, [*linear], scale, automatic=automatic)
        else:
            sets = [*as_sets(domain, bounds, x0), *linear]
            variables = Variables.of(x0, sets, scale, automatic=automatic)
        (start,) = variables.arguments(variables.to_user(variables.start)) if formulas else [None]
        sized = tuple(each.sized(start, variables.described.amounts) for each in formulas)
        return Goal(variables, reader, sized, linear=bool(linear))

    @property
    def several(self) -> bool:
        """Whether there are several objectives."""
        return isinstance(self.reader.loss, Objectives)

    @property
    def limited(self) -> bool:
        """Whether a point of the domain can be infeasible."""
        return bool(self.reader.limits or self.formulas)

    @property
    def equations(self) -> bool:
        """Whether calls may break an equation."""
        formulas = (each for each in self.formulas if not each.kept)
        limited = self.reader.limits is not None and self.reader.limits.equations
        return limited or any((each.low == each.high).any() for each in formulas)

    @cached_property
    def domain(self) -> Domain:
        """Where f may be called: the variables' own domain, less what kept formulas rule out."""
        variables, kept = self.variables, tuple(each for each in self.formulas if each.kept)
        if not (kept and len(variables.free)):
            return variables.domain
        parts = [(f.low, f.high, f.is_linear(variables.described.log), f.slack) for f in kept]
        low, high, linear, slack = map(np.concatenate, zip(*parts, strict=True))
        cells = variables.lattice.cells if variables.lattice else np.zeros(len(variables.free))
        formulas = replace(self, formulas=kept).formulas_at
        own = Kept(variables.domain, formulas, low, high, linear, slack, cells)
        return own.anchored(variables.start)

    @property
    def start(self) -> Array:
        """x0, or if a kept formula rules that out a point near it."""
        anchor = self.domain.anchor if isinstance(self.domain, Kept) else None
        return self.variables.start if anchor is None else anchor

    def meaning(self) -> Meaning:
        """As far as it is known: until a call succeeds, its row is taken to be one NaN."""
        reader, composite = self.reader, self.penalty is not None
        layout = reader.layout or Layout((), {})
        sides = [(each.low - each.slack, each.high + each.slack) for each in self.formulas]
        if reader.limits and reader.layout:
            sides.insert(0, reader.limits.on(layout.outputs))
        meaning = Meaning(reader.loss or VALUE, math.prod(layout.terms), composite=composite)
        if isinstance(reader.loss, Objectives) and reader.layout:
            meaning = replace(meaning, signs=reader.loss.signs(layout.names))
        if not sides:
            return meaning
        low, high = map(np.concatenate, zip(*sides, strict=True))
        return replace(meaning, low=low, high=high)

    def free_columns(self, round: Round) -> Array:
        """The end of each row, which is known before any call."""
        parts = [np.empty((round.size, 0))]
        if self.formulas:
            parts.append(round.values_of(self.formulas_at))
        if self.penalty:
            parts.append(round.values_of(self.penalty.values)[:, None])
        return np.concatenate(parts, axis=1)

    def fields(self, row: Array | None, meaning: Meaning) -> dict[str, Any]:
        """What a result tells of its answer's row."""
        reader, layout = self.reader, self.reader.layout
        if row is None or layout is None:
            row, terms, outputs = np.full(meaning.width, math.nan), None, None
        else:
            terms, named = layout.parts(row.copy())
            outputs = named.get(UNNAMED, named)
        fields: dict[str, Any] = {"maxcv": float(meaning.violations(row).max(initial=0.0))}
        if reader.loss:
            fields["terms"] = terms
        if reader.limits:
            fields["outputs"] = outputs
        if self.limited:
            amounts = zip(self.labels(), meaning.broken(row).tolist(), strict=True)
            fields["broken"] = {label: amount for label, amount in amounts if amount}
        return fields

    def labels(self) -> list[str]:
        """A name for each number that has limits."""
        return (self.reader.layout.labels() if self.reader.layout else []) + [
            f"constraints[{each.place}]" + f"[{i}]" * (len(each.low) > 1)
            for each in self.formulas
            for i in range(len(each.low))
        ]

    @cached_property
    def formulas_at_start(self) -> Array | None:
        return self.formulas_at(self.variables.start[None])[0] if self.formulas else None

    def formulas_at(self, z: Array) -> Array:
        """A row for each row of z."""
        points = (self.variables.arguments(point)[0] for point in self.variables.to_user(z))
        rows = [np.concatenate([each.at(x) for each in self.formulas]) for x in points]
        return np.reshape(rows, (len(z), sum(len(each.low) for each in self.formulas)))


def _space(x0: Any, bounds: Any, domain: Any, integrality: Any) -> tuple[Space, Array] | None:
    """The space and the start in it, unless x0 is a plain array of reals."""
    if isinstance(x0, Mapping):
        if not (bounds is None and domain is None and integrality is None):
            raise ValueError(
                "variables with names take no bounds, domain or integrality: give each as "
                "zo.Real(start, low, high) or zo.Integer(start, low, high)"
            )
        return by_name(x0)
    if integrality is None or not np.any(integrality):
        return None
    shape = starting_point("x0", x0).shape
    return with_integers(x0, intersection(as_sets(domain, bounds, x0), shape), integrality)
