"""The one place where the parts of a scheme are matched against the problem, before any call."""

import math
from collections.abc import Sequence

from zosmooth.domains import Box, Domain, Everywhere, Geometry, Product
from zosmooth.domains.geometry import Blocks, Entropy, Euclidean
from zosmooth.domains.product import blocks_of
from zosmooth.methods import Clipped
from zosmooth.methods.needs import Need, needs_of
from zosmooth.schemes.base import Task


def check_needs(parts: Sequence[object], task: Task, geometry: Geometry | None = None) -> None:
    """Refuse, with the reason, the first part that has a need which the task does not meet."""
    geometry = geometry or Euclidean(task.domain)
    pieces = geometry.parts if isinstance(geometry, Blocks) else (geometry,)
    domain, players = task.domain, (task.maximised, task.dim - task.maximised)
    bounded = domain.diameter(task.dim) < math.inf
    unconstrained = all(isinstance(each, Everywhere) for each, _ in blocks_of(domain, task.dim))
    met = {
        Need.MINIMISATION: not task.maximised,
        Need.SADDLE: isinstance(domain, Product) and all(players) and all(domain.freedoms),
        Need.EUCLIDEAN: isinstance(geometry, Euclidean),
        Need.RECENTRING: not any(isinstance(piece, Entropy) for piece in pieces),
        Need.BOUNDED: bounded,
        Need.BOX: bounded and isinstance(domain, Box),
        Need.UNCONSTRAINED: unconstrained,
        Need.SEPARABLE: type(domain).separable_minimum is not Domain.separable_minimum,
        Need.FINITE_SUM: task.terms > 0,
        Need.COUPLING: all(p.coupling.shape == players for p in parts if hasattr(p, "coupling")),
        Need.OWN_STEP: not task.penalty and not any(isinstance(p, Clipped) for p in parts),
        Need.NO_NOISE: task.feedback == "exact",
        Need.SHARED_NOISE: task.feedback != "noisy",
        Need.NO_INSET: unconstrained or not task.penalty,
        Need.MODULI: True,  # no run can tell; a plan checks that it was given them
    }
    for part in parts:
        for need in needs_of(part):
            if not met[need]:
                need.refuse(part)
