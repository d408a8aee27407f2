"""First-order methods, for `zo.Smoothing` and `zo.plan`. They see gradients, never f."""

from zosmooth.methods.acsa import ACSA
from zosmooth.methods.adaacsa import AdaACSA
from zosmooth.methods.adam import Adam
from zosmooth.methods.base import Method
from zosmooth.methods.batched import Batched
from zosmooth.methods.catalyst import Catalyst
from zosmooth.methods.clipped import Clipped
from zosmooth.methods.extrapolation import OperatorExtrapolation
from zosmooth.methods.mirror_descent import MirrorDescent
from zosmooth.methods.mirror_prox import MirrorProx
from zosmooth.methods.primal_dual import PrimalDual
from zosmooth.methods.sapd import SAPD
from zosmooth.methods.sstm import SSTM
from zosmooth.methods.strong_sstm import StrongSSTM
from zosmooth.methods.unixgrad import UniXGrad
from zosmooth.methods.varag import Varag
from zosmooth.state import State

__all__ = [
    "ACSA",
    "SAPD",
    "SSTM",
    "AdaACSA",
    "Adam",
    "Batched",
    "Catalyst",
    "Clipped",
    "Method",
    "MirrorDescent",
    "MirrorProx",
    "OperatorExtrapolation",
    "PrimalDual",
    "State",
    "StrongSSTM",
    "UniXGrad",
    "Varag",
]
