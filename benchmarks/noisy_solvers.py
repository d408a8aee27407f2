"""Solvers for random functions. Each one spends a budget, and gives one answer."""

import warnings
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds

import zosmooth as zo
from benchmarks.problems.simulators import Simulator
from benchmarks.solvers import cma_strategy
from zosmooth._types import Array

SPSA_STEPS, SPSA_RADII = (0.003, 0.03, 0.3), (0.003, 0.03, 0.3)
SPSA_TRIALS = 10


class Answer(NamedTuple):
    x: Array
    rounds: int
    stderr: float = np.nan
    """Of the solver's own estimate of f there."""


class Oracle:
    """A peer's access to f. It works in units of the box, or else of x0, as peers' manuals ask."""

    def __init__(self, problem: Simulator, shared: bool, seed: int) -> None:
        self.problem, self.shared, self.seed = problem, shared, seed
        self.calls = self.rounds = 0
        self._rng = np.random.default_rng([seed, 1])
        self._first = int(self._rng.integers(2**30))
        low, high = problem.bounds or np.outer([-np.inf, np.inf], np.ones(len(problem.x0)))
        sizes = np.where(high - low < np.inf, high - low, np.abs(problem.x0))
        self.units = np.where(sizes > 0, sizes, 1.0)
        self.x0, self.low, self.high = (each / self.units for each in (problem.x0, low, high))

    def __call__(self, X: Array, sample: int | None = None) -> Array:
        """One round. If seeds are shared, its rows get a new one, or that of a numbered sample."""
        if self.calls + len(X) > self.problem.budget:
            raise RuntimeError("the solver went beyond its budget")
        self.calls, self.rounds = self.calls + len(X), self.rounds + 1
        seeds = self._rng.integers(2**31, size=len(X))
        if self.shared:
            seeds[:] = seeds[0] if sample is None else self._first + sample
        values = np.array(list(map(self.problem.sample, self.point(X), seeds)))
        return np.nan_to_num(values, nan=1e100).clip(-1e100, 1e100)

    def point(self, z: Array) -> Array:
        bounds = self.problem.bounds
        return np.clip(z * self.units, *bounds) if bounds else z * self.units

    def answer(self, z: Array) -> Answer:
        return Answer(self.point(np.asarray(z)), self.rounds)


def zosmooth(f: Oracle) -> Answer:
    problem, rng = f.problem, np.random.default_rng([f.seed, 1])
    objective: zo.Stochastic | zo.Noisy = zo.Stochastic(problem.sample)
    if not f.shared:
        objective = zo.Noisy(lambda x: problem.sample(x, rng.integers(2**31)))
    bounds = problem.bounds and Bounds(*problem.bounds)
    result = zo.minimize(objective, problem.x0, bounds=bounds, budget=problem.budget, seed=f.seed)
    return Answer(result.x, result.rounds, result.stderr)


def cma_es(f: Oracle, points_per_dim: int = 0) -> Answer:
    """sigma is a quarter of each unit. It runs to the end, and answers with its mean."""
    options: dict[str, Any] = {"popsize": points_per_dim * len(f.x0)} if points_per_dim else {}
    if f.problem.bounds:
        options["bounds"] = [f.low.tolist(), f.high.tolist()]
    strategy = cma_strategy(f.x0, f.seed, 0.25, **options)
    with warnings.catch_warnings(action="ignore"):
        for _ in range(f.problem.budget // strategy.popsize):
            points = strategy.ask()
            strategy.tell(points, f(np.array(points)).tolist())
    return f.answer(strategy.result.xfavorite)


def spsa(f: Callable[[Array], Array], x: Array, budget: int, seed: int, **gains: Any) -> Array:
    """Spall's gain sequences, scaled so that the first steps move each variable by `step`."""
    rng, project = np.random.default_rng(seed), gains.get("project", np.asarray)

    def gradient(x: Array, radius: float) -> Array:
        signs = 2.0 * rng.integers(2, size=len(x)) - 1
        above, below = f(np.array([x + radius * signs, x - radius * signs]))
        return (above - below) / (2 * radius) * signs

    trials, radius = SPSA_TRIALS, gains["radius"]
    steps = budget // 2 - trials
    with np.errstate(all="ignore"):
        scale = gains["step"] / (np.abs([gradient(x, radius) for _ in range(trials)]).mean() or 1)
        for k in range(steps):
            length = scale / (1 + 10 * k / steps) ** 0.602
            x = project(x - length * gradient(x, radius / (k + 1) ** 0.101))
    return x


def _spsa(f: Oracle, **gains: float) -> Answer:
    project = partial(np.clip, a_min=f.low, a_max=f.high)
    return f.answer(spsa(f, f.x0, f.problem.budget, f.seed, project=project, **gains))


SPSA_GRID = [partial(_spsa, step=s, radius=r) for s in SPSA_STEPS for r in SPSA_RADII]


def bobyqa(f: Oracle) -> Answer:
    """Its mode for noise. With shared seeds it minimises the mean over as many as leave it 50
    (d + 1) points."""
    import pybobyqa

    budget, worst = f.problem.budget, -np.inf
    samples = max(1, budget // (50 * (len(f.x0) + 1))) if f.shared else 1

    def mean(x: Array) -> float:
        nonlocal worst
        value = np.mean([f(x[None], sample) for sample in range(samples)])
        f.rounds -= samples - 1
        worst = max(worst, value) if value < 1e100 else worst
        return min(value, worst)  # it takes no failed call

    np.random.seed(f.seed)  # noqa: NPY002 - it draws from the global state
    bounds = f.problem.bounds and (f.low.clip(-1e20), f.high.clip(None, 1e20))
    settings = {"maxfun": budget // samples, "objfun_has_noise": True, "do_logging": False}
    with warnings.catch_warnings(action="ignore"):
        return f.answer(pybobyqa.solve(mean, f.x0, bounds=bounds, **settings).x)


def astro_df(f: Oracle) -> Answer:
    """SimOpt's, without gradients. On SimOpt's problems it works in their units, as it does there.

    It sizes its trust region by random points, which elsewhere lie within a unit of x0.
    """
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Objective, RepResult
    from simopt.solvers.astrodf import ASTRODF

    own = f.problem.simopt
    units = f.units if own else np.ones(len(f.x0))

    def simulate(solution: Any, replications: int = 1) -> None:
        for _ in range(replications):
            (value,) = f(np.array([solution.x]) / units, solution.n_reps)
            solution.add_replicate_result(RepResult([Objective(value)]))
        f.rounds -= replications - 1

    def nearby(rng: Any) -> tuple[float, ...]:
        return tuple(x + rng.uniform(-1, 1) for x in f.x0)

    problem = SimpleNamespace(
        dim=len(f.x0),
        lower_bounds=tuple(f.low * units),
        upper_bounds=tuple(f.high * units),
        minmax=(-1,),
        gradient_available=False,
        factors={"initial_solution": tuple(f.x0 * units), "budget": f.problem.budget},
        model=SimpleNamespace(n_rngs=0),
        vector_to_factor_dict=lambda x: {},
        get_random_solution=own.get_random_solution if own else nearby,
        simulate=simulate,
    )
    solver = ASTRODF(fixed_factors={"crn_across_solns": f.shared, "use_gradients": False})
    solver.attach_rngs([MRG32k3a(s_ss_sss_index=[f.seed + 3, i, 0]) for i in range(3)])
    with warnings.catch_warnings(action="ignore"):
        answers = solver.run(problem).solution
    return f.answer(np.array(answers.iloc[-1]) / units if len(answers) else f.x0)


SOLVERS: dict[str, Callable[[Oracle], Answer]] = {
    "zosmooth": zosmooth,
    "CMA-ES": cma_es,
    "CMA-ES-4d": partial(cma_es, points_per_dim=4),
    "ASTRO-DF": astro_df,
    "Py-BOBYQA": bobyqa,
}
