"""Minimise functions that can only be evaluated: non-smooth, perhaps noisy, often slow."""

from importlib import import_module
from typing import TYPE_CHECKING

from zosmooth._version import __version__ as __version__

# Each name is loaded at its first use, so that `zosmooth --help` and workers start quickly.
_HOMES = {
    "Network": "decentralized.network",
    "Ball": "domains",
    "Box": "domains",
    "L1Ball": "domains",
    "Simplex": "domains",
    "Slurm": "evaluation.slurm.site",
    "FiniteSum": "objectives",
    "Noisy": "objectives",
    "Stochastic": "objectives",
    "Command": "objectives.command",
    "composite": "objectives.composite",
    "CVaR": "outputs.losses",
    "Huber": "outputs.losses",
    "Quantile": "outputs.losses",
    "Plan": "planning.plan",
    "plan": "planning.planner",
    "minimax": "run.minimax",
    "minimize": "run.minimize",
    "Front": "run.front",
    "pareto": "run.pareto",
    "Optimizer": "run.optimizer",
    "Result": "run.result",
    "scipy_method": "run.scipy_method",
    "Restarts": "schemes.restarts",
    "Smoothing": "schemes.smoothing",
    "Status": "state",
    "Choice": "variables.kinds",
    "Integer": "variables.kinds",
    "Real": "variables.kinds",
}
__all__ = sorted([*_HOMES, "methods"])

if TYPE_CHECKING:
    from zosmooth import methods as methods
    from zosmooth.decentralized.network import Network as Network
    from zosmooth.domains import Ball as Ball
    from zosmooth.domains import Box as Box
    from zosmooth.domains import L1Ball as L1Ball
    from zosmooth.domains import Simplex as Simplex
    from zosmooth.evaluation.slurm.site import Slurm as Slurm
    from zosmooth.objectives import FiniteSum as FiniteSum
    from zosmooth.objectives import Noisy as Noisy
    from zosmooth.objectives import Stochastic as Stochastic
    from zosmooth.objectives.command import Command as Command
    from zosmooth.objectives.composite import composite as composite
    from zosmooth.outputs.losses import CVaR as CVaR
    from zosmooth.outputs.losses import Huber as Huber
    from zosmooth.outputs.losses import Quantile as Quantile
    from zosmooth.planning.plan import Plan as Plan
    from zosmooth.planning.planner import plan as plan
    from zosmooth.run.front import Front as Front
    from zosmooth.run.minimax import minimax as minimax
    from zosmooth.run.minimize import minimize as minimize
    from zosmooth.run.optimizer import Optimizer as Optimizer
    from zosmooth.run.pareto import pareto as pareto
    from zosmooth.run.result import Result as Result
    from zosmooth.run.scipy_method import scipy_method as scipy_method
    from zosmooth.schemes.restarts import Restarts as Restarts
    from zosmooth.schemes.smoothing import Smoothing as Smoothing
    from zosmooth.state import Status as Status
    from zosmooth.variables.kinds import Choice as Choice
    from zosmooth.variables.kinds import Integer as Integer
    from zosmooth.variables.kinds import Real as Real
else:

    def __getattr__(name: str) -> object:
        if name == "methods":
            return import_module("zosmooth.methods")
        if name not in _HOMES:
            raise AttributeError(f"module 'zosmooth' has no attribute {name!r}")
        return getattr(import_module(f"zosmooth.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *globals()]
