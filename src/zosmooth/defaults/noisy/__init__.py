"""The default for stochastic, finite-sum and noisy objectives."""

from zosmooth.defaults.noisy.scheme import AdaptiveSmoothing

__all__ = ["AdaptiveSmoothing"]
