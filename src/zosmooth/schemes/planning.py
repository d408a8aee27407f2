"""The guaranteed plan: every setting of the scheme, and its price, from the problem's constants."""

import math
import warnings
from dataclasses import dataclass, field, replace

from zosmooth._checks import positive, whole
from zosmooth.domains import Domain, Everywhere, Simplex
from zosmooth.domains.box import without_fixed
from zosmooth.domains.geometry import p_norm_constants
from zosmooth.methods import ACSA
from zosmooth.rounds import SLICE_NUMBERS
from zosmooth.schemes.base import Scheme, Task
from zosmooth.schemes.constants import frame_variance, independent_variance, smoothness_factor
from zosmooth.schemes.ends import CLOSING_CALLS, OPENING_CALLS
from zosmooth.schemes.smoothing import Smoothing


@dataclass(frozen=True)
class _Problem:
    """What the user knows about f; see `plan`."""

    dim: int
    eps: float
    lipschitz: float
    lipschitz2: float
    radius: float
    p: float
    domain: Domain
    probe_outside: bool


@dataclass(frozen=True)
class Plan:
    """Settings that guarantee `E f(x) - f* <= eps` for a convex f, and what they cost.

    Attributes:
        gamma: the smoothing radius.
        batch: the directions in a round, each of which costs two calls.
        rounds: the sequential rounds, with the two that open and close every run.
        calls: the calls of f in all.
        max_noise: how wrong, even adversarially, each value may be. The bias that this causes
            adds at most eps / 4 to the error.
    """

    gamma: float
    batch: int
    rounds: int
    calls: int
    max_noise: float
    _problem: _Problem = field(repr=False)
    _scheme: Scheme = field(repr=False)

    def fitted(self, task: Task) -> Scheme:
        """The scheme for the domain actually given, within the calls that were promised."""
        if task.dim > self._problem.dim:
            raise ValueError(f"the plan is for dim = {self._problem.dim}, but x0 has {task.dim}")
        problem = replace(self._problem, dim=task.dim, domain=task.domain)
        actual = _solve(problem, self.calls)
        if actual.rounds > self.rounds:
            warnings.warn(
                f"Keeping every call inside this domain takes {actual.rounds} rounds, not the "
                f"plan's {self.rounds}, and lowers max_noise to {actual.max_noise:.2g}. "
                "Pass the domain to zo.plan to see its price beforehand.",
                stacklevel=2,
            )
        return actual._scheme.fitted(task)


def plan(
    *,
    dim: int,
    eps: float,
    lipschitz: float,
    radius: float,
    p: float = 2.0,
    lipschitz2: float | None = None,
    domain: Domain | None = None,
    probe_outside: bool = False,
) -> Plan:
    """Price the accelerated smoothing scheme before any call. Run it with `method=plan`.

    Args:
        dim: the number of variables.
        eps: the expected error in f that is allowed.
        lipschitz: M with `|f(x) - f(y)| <= M |x - y|_p`.
        radius: a bound on the p-norm distance from x0 to a minimiser.
        p: the norm, in [1, 2].
        lipschitz2: the Lipschitz constant in the Euclidean norm, if a better one is known than
            `dim ** (1/p - 1/2) * lipschitz`.
        domain: the feasible set. Keeping the probes inside it costs rounds, but no more calls.
        probe_outside: f is defined, convex and as Lipschitz up to `gamma` outside the domain.
    """
    dim = whole("dim", dim)
    if not 1 <= positive("p", p) <= 2:
        raise ValueError(f"p must lie in [1, 2], not {p!r}")
    lipschitz = positive("lipschitz", lipschitz)
    if lipschitz2 is None:
        lipschitz2 = lipschitz * dim ** (1 / p - 1 / 2)
    if domain is not None:
        domain, free = without_fixed(domain.fitted((dim,)), dim)
        dim = max(len(free), 1)
    problem = _Problem(
        dim,
        positive("eps", eps),
        lipschitz,
        positive("lipschitz2", lipschitz2),
        positive("radius", radius),
        p,
        domain or Everywhere(),
        probe_outside,
    )
    return _solve(problem, math.inf)


def _solve(problem: _Problem, most_calls: float) -> Plan:
    """Give half of eps to smoothing, and a quarter each to the method's two error terms."""
    eps, dim, m2 = problem.eps, max(problem.domain.freedom(problem.dim), 1), problem.lipschitz2
    gamma, shift = _smoothing_radius(problem)
    geometry, radius = _geometry(problem, shift)
    smoothness = smoothness_factor(dim) * problem.lipschitz / gamma
    steps = math.ceil(radius * math.sqrt(8 * smoothness / eps))

    def batch_for(variance: float, unit: int) -> int:
        return unit * math.ceil(64 * variance * (radius / eps) ** 2 / (3 * steps * unit))

    options = [("independent", m2**2 * independent_variance(problem.dim, problem.p), 1)]
    if dim * problem.dim <= SLICE_NUMBERS:
        options.append(("orthogonal", m2**2 * frame_variance(dim), dim))
    overhead = OPENING_CALLS + CLOSING_CALLS["exact"]
    for directions, variance, unit in sorted(options, key=lambda each: batch_for(*each[1:])):
        batch, count = batch_for(variance, unit), steps
        # Under a cap on the calls, trade batch for steps until the bound holds again.
        while batch and (
            2 * count * batch + overhead > most_calls
            or ACSA.error_bound(smoothness, variance / batch, radius, count) > eps / 2
        ):
            batch = unit * int(0.95 * batch / unit)
            count = max(int(most_calls - overhead) // (2 * max(batch, 1)), 1)
        if not batch:
            continue
        scheme = Smoothing(
            ACSA.tuned(smoothness, variance / batch, radius, count),
            gamma=gamma,
            batch=batch,
            directions=directions,
            geometry=geometry,
            steps=count,
            probe_outside=problem.probe_outside,
        )
        reach = problem.domain.diameter(problem.dim)
        reach = reach if reach < math.inf else 2 * problem.radius
        max_noise = gamma * min(eps / (4 * smoothness_factor(dim) * reach), m2 / math.sqrt(dim))
        calls = 2 * count * batch + overhead
        return Plan(gamma, batch, count + 2, calls, max_noise, problem, scheme)
    raise ValueError(
        "the plan's calls are too few for its guarantee on this domain: pass the domain to zo.plan"
    )


def _smoothing_radius(problem: _Problem) -> tuple[float, float]:
    """The gamma that costs eps / 2, and how far the inset then moves a point in the p-norm."""
    domain = Everywhere() if problem.probe_outside else problem.domain
    room = domain.inradius(problem.dim)
    if not room:
        raise ValueError(
            "the guarantee needs a box, ball, l1 ball or simplex to keep the probes inside; "
            "for another set pass probe_outside=True, if f is defined around it"
        )
    shift = domain.inset_shift(problem.dim, problem.p)
    loss = min(problem.lipschitz * shift, problem.lipschitz2 * domain.inset_shift(problem.dim, 2))
    gamma = min(problem.eps / (2 * (problem.lipschitz2 + loss)), room / 2)
    return gamma, gamma * shift


def _geometry(problem: _Problem, shift: float) -> tuple[str | float, float]:
    """The geometry, and an R such that R^2 / 2 bounds the divergence from x0 to a minimiser."""
    if problem.p == 2:
        return "euclidean", problem.radius
    _, omega = p_norm_constants(problem.p, problem.dim)
    radius = math.sqrt(omega) * (problem.radius + 2 * shift)
    from_centre = math.sqrt(2 * math.log(problem.dim))
    if isinstance(problem.domain, Simplex) and 0 < from_centre < radius:
        return "entropy", from_centre
    return problem.p, radius
