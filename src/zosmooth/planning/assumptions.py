"""What the user knows about f, and the smooth problem that smoothing makes of it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from zosmooth.domains import Domain, Everywhere, Simplex
from zosmooth.domains.geometry import p_norm_constants
from zosmooth.domains.product import blocks_of
from zosmooth.methods.pricing import Constants, PerPlayer
from zosmooth.planning.constants import Kernel, frame_variance, independent_variance, l1_variance
from zosmooth.rounds import SLICE_NUMBERS


class Smoothed(NamedTuple):
    """The settings of `Smoothing` that cost half of eps, and what is left for the method."""

    gamma: float | tuple[float, ...]
    geometry: str | float
    max_noise: float
    max_noise_slope: float
    problems: dict[str, Constants]
    """The problem for each kind of directions whose variance is known."""


class _Ball(NamedTuple):
    """A ball that f is averaged over."""

    size: int
    freedom: int
    gamma: float
    lipschitz: float
    lipschitz2: float
    shift: float  # how far, in the p-norm, keeping the ball inside the domain moves a point
    kernel: Kernel

    @property
    def sharpness(self) -> float:
        """The smoothness that this ball gives to a 1-Lipschitz function."""
        return self.kernel.smoothness / self.gamma


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The arguments of `plan`, checked. `dims` and `mu` have an entry for each player.

    So have the Lipschitz constants if each player is smoothed over a ball of its own.
    """

    dims: tuple[int, ...]
    eps: float
    lipschitz: tuple[float, ...]
    lipschitz2: tuple[float, ...]
    radius: float
    p: float
    mu: tuple[float, ...]
    feedback: str
    noise: float
    domain: Domain
    probe_outside: bool
    estimator: str = "central"
    nodes: int = 0
    restarted: bool = False
    by_block: bool = True
    """Whether methods learn each player's constants. Not in a run that release 0.1 began."""

    @property
    def saddle(self) -> bool:
        return len(self.dims) == 2

    def stages(self) -> list["Assumptions"]:
        """The problems that restarts solve in turn; just this one without strong convexity.

        An error e puts a minimiser within squared distance 2 e / mu, and each stage quarters e. A
        duality gap is halved instead, and the best reply to a stage's answer lies within squared
        distance 4 (gap before + gap after) / mu of its start.
        """
        mu = min(self.mu)
        if self.saddle:
            first, ratio, reach = math.hypot(*self.lipschitz2) * self.radius, 2, 12
        else:
            first, ratio, reach = mu * self.radius**2 / 2, 4, 8
        count = math.ceil(math.log(first / self.eps, ratio)) if mu else 1
        if count <= 1:
            return [self]
        errors = [self.eps * ratio**later for later in reversed(range(count))]
        radii = [self.radius] + [math.sqrt(reach * eps / mu) for eps in errors[1:]]
        return [
            replace(self, eps=eps, radius=min(radius, 2 * self.radius), restarted=True)
            for eps, radius in zip(errors, radii, strict=True)
        ]

    def smoothed(self) -> Smoothed:
        dim, balls = sum(self.dims), self._balls()
        geometry, radius = self._geometry(math.hypot(*(ball.shift for ball in balls)))
        own = [ball.sharpness * ball.lipschitz for ball in balls]
        variances, coupling, blocks = list(map(self._variance, balls)), 0.0, None
        if len(balls) == 2:
            x, y = balls
            coupling = min(x.sharpness * y.lipschitz, y.sharpness * x.lipschitz)
            blocks = PerPlayer(own[0], coupling, own[1], variances[0] / sum(variances))
        problem = Constants(
            eps=self.eps / 2,
            smoothness=max(own) + coupling,
            blocks=blocks if self.by_block else None,
            variance=sum(variances),
            radius=radius,
            dim=sum(ball.freedom for ball in balls),
            diameter=self.domain.diameter(dim),
            saddle=self.saddle,
            mu_x=self.mu[0],
            mu_y=self.mu[-1],
        )
        if math.isinf(problem.smoothness + problem.variance):
            raise OverflowError
        problems = {"independent": problem}
        one_f = len(balls) == 1 and self.feedback == "exact"
        if one_f and self.estimator == "central" and problem.dim * dim <= SLICE_NUMBERS:
            variance = balls[0].lipschitz2 ** 2 * frame_variance(problem.dim)
            problems["orthogonal"] = replace(problem, variance=variance, frame=problem.dim)
        reach = problem.diameter if 0 < problem.diameter < math.inf else 2 * self.radius
        max_noise = min(
            self.eps / (4 * reach * math.hypot(*(ball.sharpness for ball in balls))),
            *(b.gamma * b.lipschitz2 / math.sqrt(b.freedom) / b.kernel.length for b in balls),
        )
        max_noise_slope = min(self.eps / (4 * reach), *(ball.lipschitz2 for ball in balls))
        gamma = tuple(ball.gamma for ball in balls) if len(balls) == 2 else balls[0].gamma
        return Smoothed(gamma, geometry, max_noise, max_noise_slope, problems)

    def _balls(self) -> list[_Ball]:
        sets = [(self.domain, sum(self.dims))]
        if len(self.lipschitz) == 2:
            sets = blocks_of(*sets[0])
        # The players' norms are joined as a Euclidean sum, for which only M2 is known to hold.
        lipschitz = self.lipschitz2 if self.saddle else self.lipschitz
        slopes = zip(lipschitz, self.lipschitz2, strict=True)
        return [self._ball(*each, *slope) for each, slope in zip(sets, slopes, strict=True)]

    def _ball(self, domain: Domain, size: int, lipschitz: float, lipschitz2: float) -> _Ball:
        """The widest ball whose bias and inset cost no more than its share of eps / 2."""
        freedom = max(domain.freedom(size), 1)
        domain = Everywhere() if self.probe_outside else domain
        room = domain.inradius(size)
        if not room:
            raise ValueError(
                "the guarantee needs a box, ball, l1 ball or simplex to keep the probes inside; "
                "for another set pass probe_outside=True, if f is defined around it"
            )
        shift, kernel = domain.inset_shift(size, self.p), Kernel.of(self.estimator, freedom)
        loss = min(lipschitz * shift, lipschitz2 * domain.inset_shift(size, 2))
        loss += kernel.bias * lipschitz2
        gamma = min(self.eps / (2 * len(self.lipschitz) * loss), room / 2)
        return _Ball(size, freedom, gamma, lipschitz, lipschitz2, gamma * shift, kernel)

    def _variance(self, ball: _Ball) -> float:
        noise = (ball.freedom * self.noise / ball.gamma) ** 2 / 2
        if self.estimator == "one-point":
            return (ball.freedom * self._spread(ball) / ball.gamma) ** 2
        if self.estimator == "l1-sphere":
            p = self.p if ball.freedom == ball.size else 2  # a plane's axes are not the variables
            return l1_variance(ball.freedom, p, noise / ball.lipschitz2**2) * ball.lipschitz2**2
        factor = independent_variance(ball.size, 2 if self.saddle else self.p)
        if self.feedback != "exact" or len(self.lipschitz) == 2:
            factor += 1 / 3  # the function that is differenced is itself random
        return factor * ball.lipschitz2**2 + noise

    def _spread(self, ball: _Ball) -> float:
        """How far a value may be from the mean of earlier ones, as a root mean square."""
        width = self.domain.diameter(ball.size) + 2 * ball.gamma * self.probe_outside
        if math.isinf(width) or self.feedback == "stochastic":
            raise ValueError(
                "a one-point plan needs a bound on f's values, so it needs a bounded domain, and "
                "feedback 'exact' or 'noisy'"
            )
        return math.hypot(ball.lipschitz2 * width + self.noise, self.noise)

    def _geometry(self, shift: float) -> tuple[str | float, float]:
        """The geometry, and an R such that R^2 / 2 bounds the divergence from x0 to a solution."""
        if self.p == 2:
            return "euclidean", self.radius
        omega = max(p_norm_constants(self.p, dim)[1] for dim in self.dims)
        radius = math.sqrt(omega) * (self.radius + 2 * shift)
        from_centre = math.sqrt(2 * sum(map(math.log, self.dims)))
        blocks = blocks_of(self.domain, sum(self.dims))
        simplices = all(isinstance(each, Simplex) for each, _ in blocks)
        if simplices and not self.restarted and 0 < from_centre < radius:
            return "entropy", from_centre
        return self.p, radius
