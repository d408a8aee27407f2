"""What a part of a scheme may need of the problem, and the refusal when it is missing."""

from enum import Enum
from typing import NamedTuple, NoReturn


class Need(Enum):
    """A part lists these in its attribute `needs`. Each value is the reason for a refusal."""

    MINIMISATION = "only minimises, and this is a saddle problem"
    SADDLE = "is for saddle problems, with variables for both players, and this is not one"
    EUCLIDEAN = "works only in the Euclidean geometry"
    RECENTRING = (
        "cannot use the entropy geometry, in which a nearby start need not be a better one: "
        "use geometry=1"
    )
    BOUNDED = "takes its step from the size of the domain, which must be a bounded built-in set"
    BOX = "has a step for each variable, which needs finite bounds on all of them and no other set"
    UNCONSTRAINED = "has no projection, so it cannot keep to a domain"
    SEPARABLE = "has an exact prox only on a box, a simplex, an l1 ball or the whole space"
    FINITE_SUM = "passes over all the terms of a sum, so f must be a zo.FiniteSum"
    COUPLING = "needs a coupling with a row for each entry of y and a column for each entry of x"
    OWN_STEP = "does not step along the gradient, so it can be neither clipped nor given a prox"
    NO_NOISE = "is priced for a deterministic f, and this one is random: pass feedback= to zo.plan"
    SHARED_NOISE = (
        "is priced for noise that a pair of calls shares, and zo.Noisy shares none: "
        "pass feedback='noisy' and noise= to zo.plan"
    )
    NO_INSET = (
        "cannot bound what staying inside the domain costs a composite's known term: "
        "pass probe_outside=True to zo.plan, or make the term a part of f"
    )
    MODULI = "is priced for strongly convex-concave problems: pass mu= to zo.plan"

    def refuse(self, part: object) -> NoReturn:
        name = part.name if isinstance(part, Part) else type(part).__name__
        raise ValueError(f"{name} {self.value}")


class Part(NamedTuple):
    """Stands for something that has needs but is no object of its own."""

    name: str
    needs: tuple[Need, ...]


def layers(method: object) -> list[object]:
    """A method, then each method that it wraps."""
    inner = getattr(method, "method", None)
    return [method] if inner is None else [method, *layers(inner)]


def name_of(method: object) -> str:
    """Such as "Clipped SSTM"."""
    return " ".join(type(part).__name__ for part in layers(method))


def needs_of(part: object) -> tuple[Need, ...]:
    return getattr(part, "needs", ())
