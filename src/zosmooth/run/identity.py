"""What makes two runs the same problem, so that one may continue the other."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.domains import Domain
from zosmooth.outputs.limits import Limits
from zosmooth.run.setup import Setup
from zosmooth.variables.flat import SAME, Variables
from zosmooth.variables.space import Space

Facts = dict[str, Any]
"""Plain numbers and strings by dotted name, such as `method.gamma`."""

_OTHER_RUN = "it is the checkpoint of a run with {}. To start afresh, name another file"


def problem_facts(setup: Setup) -> Facts:
    """Not the budget or the width, which may change, nor f itself, which cannot be compared."""
    variables, task, reader = setup.variables, setup.task, setup.goal.reader
    return facts(
        shape=" and ".join(map(str, variables.shapes)),
        objective=task.feedback,
        terms=task.terms,
        batch_size=setup.terms_per_call,
        seeded=getattr(setup.objective, "seeded", False),
        loss=repr(reader.loss) if reader.loss else None,
        **_of_limits(reader.limits),
        limits=reader.limits,
        formulas=sum(len(each.low) for each in setup.goal.formulas),
        constraints=tuple(np.array([each.low, each.high]) for each in setup.goal.formulas),
        maximize=reader.sign < 0,
        maximised=task.maximised,
        penalty=task.penalty,
        network=setup.network and setup.network.identity(),
        method=setup.method or "the default",
        x0=variables.template,
        bounds=variables.free,
        **_of_domain(variables),
        scale=variables.scale,
        **_of_space(variables.space),
    )


def _of_limits(limits: Limits | None) -> dict[str, str]:
    """The plain ones once more, in a form that a refusal can show."""
    named = zip(limits.names, limits.ranges, strict=True) if limits and limits.named else ()
    return {f"limits[{n!r}]": f"({low}, {high})" for n, (low, high) in named if not low.ndim}


def _of_domain(variables: Variables) -> dict[str, object]:
    """Logarithms differ in their last place between processors, so their ranges stand for them."""
    space = variables.space
    if space and space.log.any():
        return {"ranges": np.array([space.low, space.high])}
    return {"domain": variables.domain}


def check_problem(stored: Facts, setup: Setup) -> None:
    if differs := difference(stored, problem_facts(setup) | {"seed": setup.seed}):
        raise ValueError(_OTHER_RUN.format(differs))


def check_formulas(at_start: Array | None, best: Point | None, setup: Setup) -> None:
    """Constraints cost no call, so they are worked out again at x0 and at the best point."""
    if at_start is None:
        return
    points, old = [setup.variables.start], [at_start]
    if best:
        points.append(best.x)
        old.append(best.row[setup.goal.meaning().limited][-len(at_start) :])
    new, sizes = setup.goal.formulas_at(np.array(points)), np.abs(old).max(axis=0)
    with np.errstate(invalid="ignore"):
        if (np.abs(new - old) > SAME * (sizes + SAME)).any():
            raise ValueError(_OTHER_RUN.format("other constraints"))


def _of_space(space: Space | None) -> dict[str, object]:
    if space is None:
        return {"variables": "plain"}
    return {
        "variables": ", ".join(space.shapes) or "some integers",
        "options": str({name: space.storable(name) for name in space.options}),
        "kinds": np.array([space.origin, space.step, space.log, space.unordered]),
    }


def facts(**settings: object) -> Facts:
    return dict(fact for name, value in settings.items() for fact in _flattened(name, value))


def difference(stored: Facts, given: Facts) -> str | None:
    """The first difference, in words. A setting that only one release knows is passed over."""
    for name, new in given.items():
        old: Any = stored.get(name, new)
        both_floats = isinstance(old, float) and isinstance(new, float)
        if not (math.isclose(old, new, rel_tol=1e-12) if both_floats else old == new):
            if str(new).startswith("#") or str(old).startswith("#"):
                return f"another {name}"
            return f"{name} = {old}, not {new}"
    return None


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if value is None or isinstance(value, str | int):
        yield name, value
    elif isinstance(value, Real):
        yield name, "nan" if math.isnan(value) else float(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        numbers = np.ascontiguousarray(value + 0.0, "<f8")  # the sum turns -0 into 0
        yield name, "#" + hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
    elif isinstance(value, tuple):
        yield name, f"{len(value)} items"
        for index, each in enumerate(value):
            yield from _flattened(f"{name}.{index}", each)
    else:
        yield name, "a function" if callable(value) else type(value).__name__
        for key, each in _settings(value).items():
            if not key.startswith("_") and name.count(".") < 8:
                yield from _flattened(f"{name}.{key}", each)


def _settings(value: Any) -> dict[str, Any]:
    """The attributes of a set or a method. Other objects are known by their type alone."""
    if is_dataclass(value) and not callable(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Domain) or hasattr(value, "step"):
        return getattr(value, "__dict__", {})
    return {}
