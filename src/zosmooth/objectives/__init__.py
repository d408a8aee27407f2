"""What kind of black box f is."""

from zosmooth.objectives.base import FiniteSum, Noisy, Objective, Stochastic, as_objective

__all__ = ["FiniteSum", "Noisy", "Objective", "Stochastic", "as_objective"]
