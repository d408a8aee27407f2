"""Minimise functions that can only be evaluated: non-smooth, perhaps noisy, often slow."""

from zosmooth import methods
from zosmooth.decentralized.network import Network
from zosmooth.domains import Ball, Box, L1Ball, Simplex
from zosmooth.objectives import FiniteSum, Noisy, Stochastic
from zosmooth.objectives.command import Command
from zosmooth.objectives.composite import composite
from zosmooth.planning.plan import Plan
from zosmooth.planning.planner import plan
from zosmooth.run.minimax import minimax
from zosmooth.run.minimize import minimize
from zosmooth.run.optimizer import Optimizer
from zosmooth.run.result import Result
from zosmooth.run.scipy_method import scipy_method
from zosmooth.schemes.restarts import Restarts
from zosmooth.schemes.smoothing import Smoothing
from zosmooth.state import Status

__version__ = "0.1.0"

__all__ = [
    "Ball",
    "Box",
    "Command",
    "FiniteSum",
    "L1Ball",
    "Network",
    "Noisy",
    "Optimizer",
    "Plan",
    "Restarts",
    "Result",
    "Simplex",
    "Smoothing",
    "Status",
    "Stochastic",
    "composite",
    "methods",
    "minimax",
    "minimize",
    "plan",
    "scipy_method",
]
