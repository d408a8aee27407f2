"""The answer so far, and its duel with each new centre."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import OUTLIER
from zosmooth.models.noise.batch import Batch
from zosmooth.models.noise.constants import FAINT, ROUNDS
from zosmooth.schemes.ends import CLOSING_CALLS
from zosmooth.schemes.estimates import SURE, gains
from zosmooth.state import State

AGEING = 0.25
"""Rates fall as this power of the age: slowly, since averaging removes the rest of the noise."""

MEMORY = 0.7
"""The weight of earlier duels. Two or three of them tell the noise, which changes as x moves."""

LATEST = 0.7
"""The weight of the latest duel in the noise that sizes the radius, which may fall as fast as f."""


@dataclass(frozen=True, kw_only=True)
class Incumbent(State):
    """`x` is an average of the centres that did not lose to it."""

    rows: Array  # of its latest calls
    age: float = 1.0  # about how many whole gradients the average spans
    variance: float = 0.0  # of one seed's gain in a duel
    noise: float = 0.0  # the deviation of one call, by the latest duels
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

    @property
    def weight(self) -> float:
        """That of the newest term in an average whose weights grow as the square of the age."""
        return 3 / (self.age + 2)

    def duel(
        self, batch: Batch, merit: Callable[[Array], Array], blur: float
    ) -> tuple["Incumbent", float]:
        """The incumbent after it has met the batch's centre, and that centre's lead.

        The lead is in standard errors, by this duel alone or by the latest ones together. The
        `blur` adds to those errors.
        """
        ours, theirs = np.isnan(batch.at_incumbent[:, 0]), np.isnan(batch.at_centre[:, 0])
        mixed = ours.any() != ours.all() or theirs.any() != theirs.all()
        rows = np.concatenate([self.rows, batch.at_incumbent[~ours]])[-CLOSING_CALLS["noisy"] :]
        state = replace(self, rows=rows, calm=0 if mixed else self.calm + 1)
        gained = gains(merit, batch.at_incumbent, batch.at_centre)
        state, score = state._scored(gained, blur)
        if ours.all() != theirs.all() and not state.flaky:
            score = math.inf if ours.all() else -math.inf
        if theirs.all() and np.isnan(batch.at_probes).all():
            score = -math.inf

        news = min(max(score, -2 * SURE), 2 * SURE)
        evidence = MEMORY * self.evidence + math.sqrt(1 - MEMORY**2) * news
        if min(score, evidence) < -SURE:
            return replace(state, evidence=0.0), -math.inf
        lead = max(score, evidence)
        return replace(state, evidence=evidence)._averaged(batch, lead), lead

    def _averaged(self, batch: Batch, lead: float) -> "Incumbent":
        """With the centre taken in. A clear win cuts the past short."""
        state = replace(self, age=max(1.0, self.age * (SURE / max(lead, SURE)) ** 2))
        weight = state.weight
        rows = self.rows[-math.ceil(len(batch.at_centre) / weight) :]
        if weight > 1 / 2 and not np.isnan(batch.at_centre).all():  # x is then nearer to the centre
            rows = batch.at_centre[~np.isnan(batch.at_centre[:, 0])]
        x = self.x + weight * (batch.centre - self.x)
        return replace(state, x=x, rows=rows, age=state.age + batch.cover)

    def _scored(self, gained: Array, blur: float) -> tuple["Incumbent", float]:
        """The mean gain in standard errors, and what the gains tell of the noise."""
        if not gained.any() or (len(gained) < 2 and not self.variance):
            return self, 0.0
        mean, old = float(gained.mean()), self.variance
        new = float(gained.var(ddof=1)) if len(gained) > 1 else old
        variance = MEMORY * (old or new) + (1 - MEMORY) * new
        score = mean / (math.sqrt(variance / len(gained) + blur**2) or FAINT**2 * abs(mean))
        if old and gained.max() < -SURE * math.sqrt(
            old + blur**2
        ):  # a bad centre's own noise is no excuse
            score = -math.inf
        agreed = (self.agreed + 1) * (math.sqrt(new) < FAINT * abs(mean))
        noise = self.noise + LATEST * (math.sqrt(math.pi / 4 * new) - self.noise)
        variance = min(variance, OUTLIER**2 * old or variance)
        return replace(self, variance=variance, noise=noise, agreed=agreed), score
