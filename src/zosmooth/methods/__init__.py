"""First-order methods, for `zo.Smoothing`. They see gradients and a geometry, never f."""

from zosmooth.methods.acsa import ACSA
from zosmooth.methods.adam import Adam
from zosmooth.methods.base import Method
from zosmooth.methods.mirror_descent import MirrorDescent
from zosmooth.methods.mirror_prox import MirrorProx
from zosmooth.state import State

__all__ = ["ACSA", "Adam", "Method", "MirrorDescent", "MirrorProx", "State"]
