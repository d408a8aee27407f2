"""A pickle of release 0.2 looks for its evaluations' class here."""

from zosmooth.calls.evaluations import Evaluations as Evaluations
