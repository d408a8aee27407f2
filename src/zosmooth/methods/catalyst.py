"""The Catalyst envelope, which accelerates a saddle method when the two moduli differ."""

import math
from dataclasses import dataclass, replace

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Method, Query, Step, maximised
from zosmooth.methods.extrapolation import OperatorExtrapolation
from zosmooth.methods.mirror_prox import MirrorProx
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class CatalystState(State):
    inner: State
    begun: Array  # where the inner method last started
    v: Array
    t: int = 0


@dataclass(frozen=True)
class Catalyst(Settings):
    """Any saddle method inside an accelerated proximal loop (after Lin, Jin and Jordan 2020).

    Say x is the player with the smaller modulus, and r = mu_x / mu_y. A known term makes the two
    moduli equal, and its centre v moves with momentum:

        (x, y) = `steps` steps of the method on f + (mu_y - mu_x) |x - v|^2 / 2, from (x, y)
        v = x + (x - the last x) (1 - sqrt(r)) / (1 + sqrt(r))

    The rounds then grow as L / sqrt(mu_x mu_y), not L / mu_x, up to logarithms. The article has a
    second accelerated loop, in y, for the same order. The plan is empirical.
    """

    method: Method
    mu_x: float = UNSET
    mu_y: float = UNSET
    steps: int = UNSET
    needs = (Need.SADDLE, Need.EUCLIDEAN, Need.MODULI)

    def planned(self, problem: Constants) -> Recipe:
        if not isinstance(self.method, MirrorProx | OperatorExtrapolation):
            raise TypeError("a plan prices Catalyst around MirrorProx() or OperatorExtrapolation()")
        weak, strong = sorted((problem.mu_x, problem.mu_y))
        inner = self.method.planned(replace(problem, smoothness=problem.smoothness + strong - weak))
        lr, root = inner.method.lr, math.sqrt(weak / strong)  # type: ignore[attr-defined]
        steps = math.ceil(math.log(4 * strong / weak) / (lr * strong))
        last_iterate = replace(self.method, lr=lr, average=False)
        return problem.recipe(
            Catalyst(last_iterate, problem.mu_x, problem.mu_y, steps),
            steps=steps * math.ceil(2 * max(problem.decay - math.log(4), 1.0) / root),
            batch=4 * lr * problem.variance / (root * problem.eps),
            proved=False,
            gradients=inner.rounds // inner.steps,
        )

    def start(self, x0: Array) -> CatalystState:
        return CatalystState(x=x0, inner=self.method.start(x0), begun=x0, v=x0)

    def step(self, state: CatalystState, geometry: Geometry) -> Step[CatalystState]:
        weak, strong = sorted((self.mu_x, self.mu_y))
        weights = (strong - weak) * (maximised(geometry) == (self.mu_y < self.mu_x))
        inner = yield from _pulled(self.method.step(state.inner, geometry), state.v, weights)
        if state.t + 1 < self.steps:
            return replace(state, x=inner.x, inner=inner, t=state.t + 1)
        root = math.sqrt(weak / strong)
        v = inner.x + (1 - root) / (1 + root) * (inner.x - state.begun)
        return replace(self.start(inner.x), v=v)


def _pulled(step: Step[State], v: Array, weights: Array) -> Step[State]:
    """The step, with the gradient of a quadratic centred at v added to each that it is sent."""
    try:
        request = next(step)
        while True:
            request = step.send((yield request) + weights * (Query.of(request).point - v))
    except StopIteration as end:
        return end.value
