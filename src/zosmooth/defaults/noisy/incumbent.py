"""The answer so far, and its duel with each new centre."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from zosmooth._types import Array
from zosmooth.defaults.noisy.batch import Batch
from zosmooth.defaults.noisy.constants import AGEING, FAINT, MEMORY, ROUNDS
from zosmooth.schemes.ends import CLOSING_CALLS
from zosmooth.schemes.estimates import SURE, gains
from zosmooth.state import State

ZWIN = 2.0


@dataclass(frozen=True, kw_only=True)
class Incumbent(State):
    """`x` is an average of the centres that did not lose to it."""

    rows: Array  # of its latest calls
    age: float = 1.0  # about how many whole gradients the average spans
    variance: float = 0.0  # of one seed's gain in a duel
    evidence: float = 0.0  # that the latest centres were better, in standard errors
    agreed: int = 0  # the duels in a row in which every seed showed the same gain
    calm: int = ROUNDS  # the rounds since a call failed where another succeeded

    @property
    def rate(self) -> float:
        return math.pow(self.age, -AGEING)

    @property
    def flaky(self) -> bool:
        """Whether calls fail by chance, so that a failure says nothing about its point."""
        return self.calm < ROUNDS

    def duel(self, batch: Batch, merit: Callable[[Array], Array]) -> tuple["Incumbent", float]:
        """The incumbent after it has met the batch's centre, and that centre's lead in errors.

        Unless it lost, the average takes it in. The more clearly it won, the less the past counts.
        """
        ours, theirs = np.isnan(batch.at_incumbent[:, 0]), np.isnan(batch.at_centre[:, 0])
        mixed = ours.any() != ours.all() or theirs.any() != theirs.all()
        state = replace(self, calm=0 if mixed else self.calm + 1)
        state, score = state._scored(gains(merit, batch.at_incumbent, batch.at_centre))
        if ours.all() != theirs.all() and not state.flaky:
            score = math.inf if ours.all() else -math.inf
        if theirs.all() and np.isnan(batch.at_probes).all():
            score = -math.inf

        evidence = MEMORY * self.evidence + math.sqrt(1 - MEMORY**2) * np.clip(score, -CL, CL)
        rows = np.concatenate([self.rows, batch.at_incumbent[~ours]])[-CLOSING_CALLS["noisy"] :]
        if min(score, evidence) < -SURE:
            return replace(state, rows=rows, evidence=0.0), -math.inf
        age = max(1.0, self.age * (ZWIN / max(score, evidence, ZWIN)) ** 2)
        weight = 3 / (age + 2) * min(1.0, 2 * float(ndtr(EARN * evidence)))  # so that a centre's weight grows as the square of the age
        if weight > 1 / 2 and not theirs.all():  # the new x is nearer to the centre than to the old
            rows = batch.at_centre[~theirs]
        return replace(
            state,
            x=self.x + weight * (batch.centre - self.x),
            rows=rows[-max(len(ours), math.ceil(len(ours) / weight)) :],
            age=age + batch.cover,
            evidence=float(evidence),
        ), max(score, evidence)

    def _scored(self, gained: Array) -> tuple["Incumbent", float]:
        """The mean gain in standard errors, and what the gains tell of the noise."""
        if not gained.any() or (len(gained) < 2 and not self.variance):
            return self, 0.0
        mean, old = float(gained.mean()), self.variance
        new = float(gained.var(ddof=1)) if len(gained) > 1 else old
        variance = MEMORY * (old or new) + (1 - MEMORY) * new
        score = mean / math.sqrt(variance / len(gained)) if variance else math.copysign(math.inf, mean)
        if gained.max() < -SURE * math.sqrt(old) < 0:  # a bad centre's own noise is no excuse
            score = -math.inf
        agreed = (self.agreed + 1) * (math.sqrt(new) < FAINT * abs(mean))
        return replace(self, variance=min(variance, VCAP * old or variance), agreed=agreed), score


CL, EARN = 3.0, 1.0
VCAP = 8.0
