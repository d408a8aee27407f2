"""The default for stochastic, finite-sum and noisy objectives."""

from zosmooth.defaults.noisy.scheme import FittedSmoothing

__all__ = ["FittedSmoothing"]
