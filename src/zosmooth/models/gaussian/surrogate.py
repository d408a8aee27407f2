"""What the table says of the value, the limits and failures, and so how promising a point is."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.models.gaussian.features import Features
from zosmooth.models.gaussian.noise import Noise
from zosmooth.models.gaussian.process import Process
from zosmooth.outputs.losses import VALUE
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Task

MOST_LIMITS = 24
"""Each limit that some call has broken gets a process, up to the so many most recently broken."""

ERRORS = 3
"""The pairs of opposite samples from which the mean and the spread of a loss are estimated."""

CAUTION = 0.5
"""A choice by the means allows for so many standard deviations of each model."""

Metrics = dict[str, Array]
"""Under the place of each process's number in the row, or "failure". A random f adds the setting of
each one's noise."""


class Surrogate(NamedTuple):
    """A process for the value or the terms, and one for each of the limits in `meaning`.

    They model changes from the centre's row. Failure counts as one more limited number, which is
    1 for yes and 0 for no. The limit on any such answer lies halfway between the two, unless f is
    random and it limits the chance of a yes.
    """

    features: Features
    processes: tuple[Process, ...]
    names: tuple[str, ...]
    meaning: Meaning
    centre: Array  # the row that their means are added to
    errors: Array  # of the terms
    record: float  # the value to beat, as the first process sees it; infinite if none is feasible

    @staticmethod
    def of(
        centre: Point,
        record: float,
        points: Array,
        rows: Array,
        metrics: Metrics,
        task: Task,
        noise: Noise | None = None,
    ) -> "Surrogate":
        meaning, features = task.meaning, Features(centre.x, task)
        known, prior = features.of(points), np.eye(features.count)

        def process(
            name: str, changes: Array, warped: bool = False, chance: bool = False
        ) -> Process:
            given = np.flatnonzero(np.isfinite(changes).all(axis=1))
            calls = metrics.get(name, prior), known[given], changes[given]
            own, last = noise and noise.among(given), metrics.get(f"noise {name}")
            return Process.fitted(*calls, warped=warped, noise=own, last=last, chance=chance)

        if meaning.loss is VALUE:
            value, base, errors = meaning.values(centre.row), np.zeros(1), np.empty((0, 1))
            first = process("0", meaning.values(rows)[:, None] - value, warped=True)
            record = float(first.warp(record - value))
        else:
            base = centre.row[: meaning.terms]
            first = process("0", rows[:, : meaning.terms] - base)
            errors = first.errors(ERRORS, task.rng)

        outputs = np.column_stack([rows[:, meaning.limited], np.isnan(meaning.values(rows))])
        own = np.append(centre.row[meaning.limited], 0.0)
        low, high = np.append(meaning.low, -np.inf), np.append(meaning.high, 0.0)
        yeses = (outputs * noise.counts[:, None]).round(6) if noise else outputs  # if pooled
        answers = ~((yeses % 1 > 0) | (outputs < 0) | (outputs > 1)).any(axis=0)
        chances = answers & bool(noise) & np.append(meaning.fractional, False)
        answers &= ~chances
        low[answers & (low > 0) & (low <= 1)], high[answers & (high >= 0) & (high < 1)] = 0.5, 0.5
        low[answers & (low <= 0)], high[answers & (high >= 1)] = -np.inf, np.inf
        latest = (((outputs < low) | (outputs > high)).T * np.arange(1, len(rows) + 1)).max(axis=1)
        watched = np.sort(np.argsort(-latest, kind="stable")[:MOST_LIMITS])
        watched = watched[latest[watched] > 0]
        every = [*map(str, range(meaning.terms, meaning.limited.stop)), "failure"]
        limits = (
            process(every[j], outputs[:, j, None] - own[j], chance=chances[j]) for j in watched
        )
        return Surrogate(
            features,
            (first, *limits),
            ("0", *(every[j] for j in watched)),
            Meaning(meaning.loss, meaning.terms, low[watched], high[watched]),
            np.concatenate([base, own[watched]]),
            np.concatenate([errors, -errors]),
            record,
        )

    @property
    def metrics(self) -> Metrics:
        return {name: each.metric for name, each in zip(self.names, self.processes, strict=True)}

    @property
    def settings(self) -> Metrics:
        named = zip(self.names, self.processes, strict=True)
        return {f"noise {name}": each.setting for name, each in named}

    def about(self, x: Array, task: Task) -> "Surrogate":
        """The same models, with their features measured from x."""
        (shift,) = self.features.of(x[None])
        moved = (each._replace(points=each.points - shift @ each.metric) for each in self.processes)
        return self._replace(features=Features(x, task), processes=tuple(moved))

    def best(self, points: Array, margins: Array, task: Task) -> tuple[Array, float]:
        """The best point by cautious means, and its value as a `record`.

        It keeps the limits by these margins, or else comes nearest to that.
        """
        features, meaning, excess = self.features.of(points), self.meaning, np.zeros(len(points))
        limits = self.processes[1:], self.centre[meaning.limited], *meaning.narrowed(margins)
        for process, own, low, high in zip(*limits, strict=True):
            changes, share = process.at(features)
            beyond = np.maximum(own + changes[:, 0] - high, low - own - changes[:, 0])
            excess += np.maximum(beyond / process.deviation + CAUTION * share, 0)
        mean, deviation = self._value(points, features, task)
        place = np.lexsort((mean + CAUTION * deviation, excess))[0]
        return points[place], math.inf if excess[place] else float(mean[place])

    def promise(self, points: Array, task: Task) -> Array:
        """The logarithm of each point's expected improvement, times its chance of being feasible.

        Until some call has been feasible, only that chance counts (Gelbart, Snoek and Adams,
        "Bayesian Optimization with Unknown Constraints", 2014).
        """
        features, meaning, promise = self.features.of(points), self.meaning, np.zeros(len(points))
        if self.record < math.inf:
            mean, deviation = self._value(points, features, task)
            promise += np.log(deviation) + log_improvement((self.record - mean) / deviation)
            if task.feedback != "exact":
                promise += _worth_a_call(self.processes[0], features)
        limits = self.processes[1:], self.centre[meaning.limited], meaning.low, meaning.high
        for process, own, low, high in zip(*limits, strict=True):
            changes, share = process.at(features)
            room = np.minimum(high - own - changes[:, 0], own + changes[:, 0] - low)
            promise += log_ndtr((room / (share * process.deviation)).clip(-1e100))
        return promise

    def expecting(self, x: Array, task: Task) -> "Surrogate":
        """After a call at x that gives just what is expected.

        This is the "kriging believer" of Ginsbourger, Le Riche and Carraro ("Kriging Is Well-Suited
        to Parallelize Optimization", 2010).
        """
        features, record = self.features.of(x[None]), self.record
        if record < math.inf:
            record = min(record, float(self._value(x[None], features, task)[0][0]))
        processes = tuple(each.expecting(features[0]) for each in self.processes)
        return self._replace(processes=processes, record=record)

    def _value(self, points: Array, features: Array, task: Task) -> tuple[Array, Array]:
        """Its mean and its standard deviation."""
        first, meaning = self.processes[0], self.meaning
        changes, share = (first.at if task.feedback == "exact" else first.apart)(features)
        if meaning.loss is VALUE:
            return changes[:, 0], share * first.deviation
        terms = self.centre[: meaning.terms] + changes + share[:, None] * self.errors[:, None]
        losses = meaning.loss(terms) + (task.penalty.values(points) if task.penalty else 0.0)
        unit = np.abs(losses).max() or 1.0  # their squares might overflow
        return losses.mean(axis=0), unit * np.maximum((losses / unit).std(axis=0), 1e-50)


def _worth_a_call(process: Process, features: Array) -> Array:
    """The logarithm of the share of the doubt at a point that one more noisy call would remove.

    This is the augmented improvement of Huang, Allen, Notz and Zeng ("Global Optimization of
    Stochastic Black-Box Systems via Sequential Kriging Meta-Models", 2006).
    """
    ratios = process.apart(features)[1] ** 2 / process.nugget
    return np.log(-np.expm1(-np.log1p(ratios) / 2))


def log_improvement(z: Array) -> Array:
    """log E max(z + N(0, 1), 0), which does not underflow far below 0 as the expectation does.

    The form is from Ament et al., "Unexpected Improvements to Expected Improvement" (2023).
    """
    z = z.clip(-1e100, 1e100)
    middle = z.clip(-1e3, 20)  # beyond, the leading terms are exact to many digits
    ratio = math.sqrt(math.pi / 2) * erfcx(-middle / math.sqrt(2))
    logs = np.log1p(middle * ratio) - middle**2 / 2 - math.log(2 * math.pi) / 2
    below = (middle**2 - z**2) / 2 * (z < middle)
    return logs + below + np.log(np.maximum(z / 20, 1.0))
