"""Directions and differences: which points to probe, and a gradient from their values."""

from zosmooth.estimators.estimator import ESTIMATORS, Estimator, estimator_named
from zosmooth.estimators.probe import Probe

__all__ = ["ESTIMATORS", "Estimator", "Probe", "estimator_named"]
