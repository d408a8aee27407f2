"""The gradient estimators, each a difference scheme and a law of directions."""

from dataclasses import dataclass, replace

from zosmooth._checks import one_of
from zosmooth.estimators.directions import Axes, Directions, Frames, L1Sphere, Sphere

CENTRAL, FORWARD, ONE_POINT = (1.0, -1.0), (1.0, 0.0), (1.0,)


@dataclass(frozen=True)
class Estimator:
    """Estimates a gradient as `dim` times the mean over directions e of `slope * weigh(e)`.

    Along e, f is evaluated at `x + gamma * s * e` for each s in `steps`. The slope is the
    difference quotient of the two values, or with one step the value divided by gamma.
    """

    steps: tuple[float, ...]
    directions: Directions

    @property
    def span(self) -> float:
        """What the difference of values is divided by, in units of gamma."""
        return self.steps[0] - sum(self.steps[1:])

    @property
    def by_coordinate(self) -> bool:
        return isinstance(self.directions, Axes)

    def count(self, batch: int, dim: int) -> int:
        """The directions in a batch: one coordinate estimate takes every axis."""
        return batch * dim if self.by_coordinate else batch


ESTIMATORS = {
    "central": Estimator(CENTRAL, Sphere()),
    "forward": Estimator(FORWARD, Sphere()),
    "one-point": Estimator(ONE_POINT, Sphere()),
    "central-coordinate": Estimator(CENTRAL, Axes()),
    "forward-coordinate": Estimator(FORWARD, Axes()),
    "l1-sphere": Estimator(CENTRAL, L1Sphere()),
}


def estimator_named(name: str, directions: str = "independent") -> Estimator:
    """Look an estimator up; those that draw from the sphere can take orthogonal directions."""
    one_of("estimator", name, ESTIMATORS)
    one_of("directions", directions, ("independent", "orthogonal"))
    estimator = ESTIMATORS[name]
    if directions == "independent" or estimator.by_coordinate:
        return estimator
    if not isinstance(estimator.directions, Sphere):
        raise ValueError(f"the {name} estimator has no orthogonal form: use independent directions")
    return replace(estimator, directions=Frames())
