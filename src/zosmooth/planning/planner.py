"""`zo.plan`: the user's constants, checked and priced."""

from collections.abc import Callable
from typing import Any, TypeVar

from zosmooth._checks import one_of, positive, whole
from zosmooth.decentralized.pricing import Networked
from zosmooth.decentralized.topology import Topology
from zosmooth.domains import Box, Domain, Everywhere, Product
from zosmooth.domains.box import without_fixed
from zosmooth.methods import ACSA, MirrorProx
from zosmooth.methods.pricing import Priced, priced
from zosmooth.planning.assumptions import Assumptions
from zosmooth.planning.constants import PRICED_ESTIMATORS
from zosmooth.planning.plan import Plan, solve
from zosmooth.schemes.ends import CLOSING_CALLS

T = TypeVar("T")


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
    network: Any = None,
    estimator: str = "central",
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
        mu: the modulus of strong convexity in the p-norm. The method is then restarted, if that
            saves calls, unless it uses the moduli itself.
        feedback: "exact", "stochastic" for `Stochastic` and `FiniteSum`, or "noisy" for `Noisy`.
        noise: for noisy feedback, the standard deviation of a value.
        domain: the feasible set. Keeping the probes inside it costs rounds.
        probe_outside: f is defined, convex and as Lipschitz up to `gamma` outside the domain.
        method: one of `zo.methods`, whose settings the plan chooses, such as `Clipped(SSTM())`.
            By default `ACSA()`, or `MirrorProx()` for a saddle problem.
        network: the graph, or list of graphs, of a `Network`. The constants must hold for every
            node's objective, and the plan is empirical.
        estimator: "central", or for a minimisation "l1-sphere" or "one-point". The last needs a
            bounded domain. Both are nearly always dearer.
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
    one_of("estimator", estimator, PRICED_ESTIMATORS[: 1 if len(dims) == 2 else None])
    if (positive("noise", noise, or_zero=True) > 0) != (feedback == "noisy"):
        raise ValueError("feedback='noisy' and noise=, the deviation of a value, go together")
    dims, domain = _free(dims, _per_player("domain", domain, len(dims), _set))
    topology = None if network is None else Topology.of(network)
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
        estimator=estimator,
        nodes=topology.size if topology else 0,
    )
    if method is None:
        method = MirrorProx() if known.saddle else ACSA()
    if topology:
        method = Networked(priced(method), topology)
    try:
        return solve(known, priced(method))
    except (OverflowError, ZeroDivisionError):
        raise ValueError("these constants put the plan beyond the range of a float") from None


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
        domain = domain.fitted((dim,))
        if isinstance(domain, Box):
            domain, free = without_fixed(domain, dim)
            dim = max(len(free), 1)
        sizes.append(dim)
        free_sets.append(domain)
    return tuple(sizes), Product(tuple(free_sets), tuple(sizes)) if len(dims) == 2 else free_sets[0]
