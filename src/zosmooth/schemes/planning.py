"""The plan: every setting of the scheme, and its price, from the problem's constants."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from zosmooth._checks import one_of, positive, whole
from zosmooth.domains import Domain, Everywhere, Product
from zosmooth.domains.box import without_fixed
from zosmooth.domains.geometry import geometry_for
from zosmooth.methods import ACSA, MirrorProx
from zosmooth.methods.needs import Need, layers, needs_of
from zosmooth.methods.pricing import Priced, Recipe, priced
from zosmooth.schemes.assumptions import Assumptions
from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS
from zosmooth.schemes.restarts import Restarts
from zosmooth.schemes.smoothing import Smoothing, check_width
from zosmooth.schemes.suitability import check_needs

T = TypeVar("T")

MOST_CALLS = 10**12
"""A dearer plan is priced but not run: at a microsecond a call, this takes eleven days."""


class Stage(NamedTuple):
    """One run of the smoothing scheme within a plan."""

    scheme: Smoothing
    recipe: Recipe
    max_noise: float

    @property
    def calls_per_direction(self) -> int:
        return 4 if isinstance(self.scheme.gamma, tuple) else 2


@dataclass(frozen=True)
class Plan:
    """Settings for an expected error, or duality gap, of at most eps, and what they cost.

    Attributes:
        method: what will run.
        proved: whether eps is a theorem under the stated constants, or only worked in trials.
        gamma: the smoothing radius, or one for each player; with restarts, the last.
        batch: the directions in the widest round. Each costs two calls for each radius.
        rounds: the sequential rounds, with the two that open and close every run.
        calls: the most calls of f in all.
        max_noise: how wrong, even adversarially, each value may be. The bias that this causes
            adds at most eps / 4 to the error.
    """

    method: str
    proved: bool
    gamma: float | tuple[float, ...]
    batch: int
    rounds: int
    calls: int
    max_noise: float
    _known: Assumptions = field(repr=False)
    _method: Priced = field(repr=False)
    _stages: tuple[Stage, ...] = field(repr=False)

    @property
    def needs(self) -> tuple[Need, ...]:
        known = self._known
        noise = {"exact": [Need.NO_NOISE], "stochastic": [Need.SHARED_NOISE], "noisy": []}
        inset = [] if known.probe_outside else [Need.NO_INSET]
        return (Need.SADDLE if known.saddle else Need.MINIMISATION, *noise[known.feedback], *inset)

    def fitted(self, task: Task) -> Scheme:
        """The scheme for the domain actually given, within the calls that were promised."""
        check_needs([self], task)
        if self.calls > MOST_CALLS:
            raise ValueError(
                f"the plan's 10^{len(str(self.calls)) - 1} calls or more are too many to run: "
                "ask for a larger eps, or leave out method= to use the default"
            )
        check_width(self.batch)
        dims = (task.dim - task.maximised, task.maximised)[: len(self._known.dims)]
        for name, given, most in zip(("x0", "y0"), dims, self._known.dims, strict=False):
            if given > most:
                raise ValueError(f"the plan is for dim = {most}, but {name} has {given}")
        known = replace(self._known, dims=dims, domain=task.domain)
        actual = _solve(known, self._method, [stage.recipe.directions for stage in self._stages])
        if actual.calls > self.calls:
            raise ValueError(
                "the plan's calls are too few on this domain: pass the domain to zo.plan"
            )
        if actual.rounds > self.rounds:
            warnings.warn(
                f"Keeping every call inside this domain takes {actual.rounds} rounds, not the "
                f"plan's {self.rounds}, and lowers max_noise to {actual.max_noise:.2g}. "
                "Pass the domain to zo.plan to see its price beforehand.",
                stacklevel=2,
            )
        schemes = [stage.scheme for stage in actual._stages]
        return (Restarts(schemes) if len(schemes) > 1 else schemes[0]).fitted(task)


def plan(
    *,
    dim: int | tuple[int, int],
    eps: float,
    lipschitz: float | tuple[float, float],
    radius: float,
    p: float = 2.0,
    lipschitz2: float | tuple[float, float] | None = None,
    mu: float | tuple[float, float] = 0.0,
    feedback: str = "exact",
    noise: float = 0.0,
    domain: Domain | tuple[Domain | None, Domain | None] | None = None,
    probe_outside: bool = False,
    method: Priced | None = None,
) -> Plan:
    """Price the smoothing scheme for a convex f before any call. Run it with `method=plan`.

    >>> import zosmooth as zo
    >>> plan = zo.plan(dim=10, eps=0.05, lipschitz=1.0, radius=1.0)
    >>> plan.calls, plan.rounds, plan.proved
    (54184, 131, True)

    Args:
        dim: the number of variables. A pair, for x and y, makes it a saddle problem; `mu` and
            `domain` may then be pairs too.
        eps: the expected error in f, or duality gap, that is allowed.
        lipschitz: M with `|f(x) - f(y)| <= M |x - y|_p`; for a stochastic f, the root mean square
            of M over seeds. For a saddle problem, a pair (Mx, My) smooths each player over a
            ball of its own, and one number, `hypot(Mx, My)`, smooths them jointly.
        radius: a bound on the p-norm distance from x0 to a minimiser. For a saddle problem, on
            the distance from (x0, y0) to every pair that the duality gap ranges over.
        p: the norm, in [1, 2].
        lipschitz2: the Lipschitz constant in the Euclidean norm, if a better one is known than
            `dim ** (1/p - 1/2) * lipschitz`.
        mu: the modulus of strong convexity in the p-norm. The method is then restarted, unless
            it uses the moduli itself.
        feedback: "exact", "stochastic" for `Stochastic` and `FiniteSum`, or "noisy" for `Noisy`.
        noise: for noisy feedback, the standard deviation of a value.
        domain: the feasible set. Keeping the probes inside it costs rounds.
        probe_outside: f is defined, convex and as Lipschitz up to `gamma` outside the domain.
        method: one of `zo.methods`, whose settings the plan chooses, such as `Clipped(SSTM())`.
            By default `ACSA()`, or `MirrorProx()` for a saddle problem.
    """
    dims = _per_player("dim", dim, 2, whole)
    if not 1 <= positive("p", p) <= 2:
        raise ValueError(f"p must lie in [1, 2], not {p!r}")
    slopes = _per_player("lipschitz", lipschitz, len(dims), positive)
    if lipschitz2 is None:
        sizes = dims if len(slopes) == 2 else [max(dims)]
        slopes2 = tuple(m * d ** (1 / p - 1 / 2) for m, d in zip(slopes, sizes, strict=True))
    else:
        slopes2 = _per_player("lipschitz2", lipschitz2, len(dims), positive)
    if len(slopes2) != len(slopes):
        raise ValueError("lipschitz and lipschitz2 must both be numbers or both be pairs")
    one_of("feedback", feedback, CLOSING_CALLS)
    if (positive("noise", noise, or_zero=True) > 0) != (feedback == "noisy"):
        raise ValueError("feedback='noisy' and noise=, the deviation of a value, go together")
    dims, domain = _free(dims, _per_player("domain", domain, len(dims), _set))
    known = Assumptions(
        dims=dims,
        eps=positive("eps", eps),
        lipschitz=slopes,
        lipschitz2=slopes2,
        radius=positive("radius", radius),
        p=p,
        mu=_per_player("mu", mu, len(dims), lambda name, m: positive(name, m, or_zero=True)),
        feedback=feedback,
        noise=noise,
        domain=domain,
        probe_outside=probe_outside,
    )
    if method is None:
        method = MirrorProx() if known.saddle else ACSA()
    try:
        return _solve(known, priced(method))
    except (OverflowError, ZeroDivisionError):
        raise ValueError("these constants put the plan beyond the range of a float") from None


def _solve(known: Assumptions, method: Priced, caps: Sequence[float] = ()) -> Plan:
    """Price each stage, within its cap on the directions if it has one and the method can."""
    parts = layers(method)
    uses_mu = [part for part in parts if Need.MODULI in needs_of(part)]
    problems = [known] if uses_mu else known.stages()
    _check_method(problems[0], parts)
    if uses_mu and not min(known.mu):
        Need.MODULI.refuse(uses_mu[0])
    caps = caps or [np.inf] * len(problems)
    stages = tuple(_stage(each, method, cap) for each, cap in zip(problems, caps, strict=True))
    name = " ".join(type(part).__name__ for part in layers(stages[0].scheme.method))
    calls = sum(stage.calls_per_direction * stage.recipe.directions for stage in stages)
    return Plan(
        method=name if len(stages) == 1 else f"{name}, restarted in {len(stages)} stages",
        proved=all(stage.recipe.proved for stage in stages),
        gamma=stages[-1].scheme.gamma,
        batch=max(stage.recipe.widest for stage in stages),
        rounds=sum(stage.recipe.rounds for stage in stages) + 2,
        calls=calls + OPENING_CALLS + CLOSING_CALLS[known.feedback],
        max_noise=min(stage.max_noise for stage in stages),
        _known=known,
        _method=method,
        _stages=stages,
    )


def _stage(known: Assumptions, method: Priced, cap: float) -> Stage:
    gamma, geometry, max_noise, problems = known.smoothed()
    recipes = {
        directions: method.planned(replace(problem, most_directions=cap))
        for directions, problem in problems.items()
    }

    def price(directions: str) -> tuple[bool, int, int]:
        recipe = recipes[directions]
        return recipe.directions > cap, recipe.rounds, recipe.directions

    directions = min(recipes, key=price)
    recipe = recipes[directions]
    scheme = Smoothing(
        recipe.method,
        gamma=gamma,
        batch=recipe.batch,
        directions=directions,
        geometry=geometry,
        steps=recipe.steps,
        probe_outside=known.probe_outside,
    )
    return Stage(scheme, recipe, max_noise)


def _check_method(known: Assumptions, parts: Sequence[object]) -> None:
    """Refuse now what no f could make suitable."""
    dim = sum(known.dims)
    task = Task(
        domain=known.domain,
        dim=dim,
        feedback=known.feedback,
        rng=np.random.default_rng(0),
        calls_left=0,
        maximised=dim - known.dims[0],
        terms=int(known.feedback == "stochastic"),
    )
    center = np.broadcast_to(0.0, dim)
    check_needs(parts, task, geometry_for(known.smoothed().geometry, known.domain, center))


def _per_player(name: str, value: Any, most: int, check: Callable[[str, Any], T]) -> tuple[T, ...]:
    """One checked value, or if the problem has two players perhaps a pair."""
    values = value if isinstance(value, tuple | list) else [value]
    if not 1 <= len(values) <= most:
        raise ValueError(f"{name} takes one value, or a pair if dim is a pair, not {value!r}")
    return tuple(check(name, each) for each in values)


def _set(name: str, domain: object) -> Domain:
    if not isinstance(domain, Domain | None):
        raise TypeError(f"{name} must be a set such as zo.Box(0, 1), not {domain!r}")
    return domain or Everywhere()


def _free(dims: tuple[int, ...], sets: tuple[Domain, ...]) -> tuple[tuple[int, ...], Domain]:
    """The dimensions and the domain without the variables that equal bounds fix."""
    sizes, free_sets = [], []
    for dim, domain in zip(dims, sets * 2, strict=False):
        if not isinstance(domain, Everywhere):
            domain, free = without_fixed(domain.fitted((dim,)), dim)
            dim = max(len(free), 1)
        sizes.append(dim)
        free_sets.append(domain)
    return tuple(sizes), Product(tuple(free_sets), tuple(sizes)) if len(dims) == 2 else free_sets[0]
