"""The smoothing scheme on a network: the method steps on a matrix, through consensus."""

from dataclasses import dataclass, fields, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.decentralized.consensus import Agreeing
from zosmooth.decentralized.lockstep import NetworkTask
from zosmooth.decentralized.pricing import Networked
from zosmooth.decentralized.rehearsal import check_linear
from zosmooth.domains import Geometry
from zosmooth.methods.base import Query
from zosmooth.methods.needs import Need, Part
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import measure
from zosmooth.schemes.smoothing import LastGradient, Smoothing, SmoothingState
from zosmooth.schemes.suitability import check_needs

TOLERANCE = 1e-4
"""For a method that the user names, unless the network or a plan says otherwise."""


@dataclass(frozen=True, kw_only=True)
class LastGradients(LastGradient):
    each: tuple[LastGradient, ...] = ()


@dataclass(frozen=True)
class NetworkSmoothing(Smoothing):
    """Each node estimates its own f's gradient at its own row, along directions of its own."""

    tolerance: float = TOLERANCE

    @staticmethod
    def of(scheme: Smoothing, tolerance: float | None, task: Task) -> "NetworkSmoothing":
        """The scheme with consensus. Raises if its geometry or its method does not allow that."""
        geometry = scheme.geometry_at(np.zeros(task.dim), task)
        check_needs([Part("Consensus", (Need.EUCLIDEAN,))], task, geometry)
        settings = {field.name: getattr(scheme, field.name) for field in fields(Smoothing)}
        if isinstance(scheme.method, Networked):
            settings["method"], tolerance = scheme.method.method, scheme.method.tolerance
        check_linear(settings["method"], geometry.domain, task.dim)
        return NetworkSmoothing(**settings, tolerance=tolerance or TOLERANCE)

    def geometry_at(self, center: Array, task: Task) -> Geometry:
        own, lockstep = super().geometry_at(center, task), cast(NetworkTask, task).lockstep
        return Agreeing(own.domain, own, lockstep.consensus, self.tolerance)

    def start(self, x0: Array, task: Task) -> SmoothingState:
        x = self.geometry_at(x0, task).origin(x0)
        return SmoothingState(x=x, inner=self.method.start(x), center=x, last=LastGradients(x=x))

    def _gradient(
        self, query: Query, last: LastGradient, task: Task
    ) -> Rounds[tuple[Array, LastGradient]]:
        lockstep, known = cast(NetworkTask, task).lockstep, cast(LastGradients, last).each

        def at_node(i: int, own: Task) -> Rounds[tuple[Array, LastGradient]]:
            point, minus = query.point[i], None if query.minus is None else query.minus[i]
            last = known[i] if known else LastGradient(x=point)
            if not known and self.estimator == "one-point":  # it needs the level of this node's f
                last = LastGradient(
                    x=point, level=np.nan_to_num((yield from measure(point, 1)).mean)
                )
            request = replace(query, point=point, minus=minus)
            return (yield from Smoothing._gradient(self, request, last, own))

        found = yield from lockstep.run([at_node(*each) for each in enumerate(lockstep.tasks)])
        gradients, lasts = zip(*found, strict=True)
        return np.stack(gradients), LastGradients(x=query.point, each=lasts)
