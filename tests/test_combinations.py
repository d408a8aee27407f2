"""What holds for every run of the default, over random combinations of its features."""

import math
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import zosmooth as zo
from zosmooth.outputs.losses import as_loss
from zosmooth.run.diagnosis import FLAKY_TRIES

CENTRE, WEIGHTS, START = np.array([1.3, 3.0, 2.2]), np.array([1.0, 2.0, 0.5]), [3.0, 1.0, 0.5]
TOTAL, LAST = 5.5, 1.5
"""The limit on the sum of the variables, and the constraint on the last one. Both are active."""


@dataclass(frozen=True)
class Case:
    """A convex problem in [0, 4]^3, whose second variable may be discrete."""

    loss: str | None
    limits: bool
    constraint: str | None
    variables: str
    noise: str | None
    failing: str | None
    known: bool
    explore: bool
    tol: float | None
    target: bool
    budget: int
    seed: int

    @property
    def named(self):
        return self.variables in ("named", "choice")

    def numbers(self, x):
        return np.array([x["a"], float(x["b"]), x["c"]]) if self.named else np.asarray(x)

    def terms(self, v):
        return np.append(WEIGHTS * (v - CENTRE), 0.25)

    def value(self, v):
        return float(as_loss(self.loss or "l1")(self.terms(v)))

    def excess(self, v):
        return max(self.limits * (v.sum() - TOTAL), bool(self.constraint) * (v[2] - LAST))

    def least(self):
        """By an LP or a QP in x and bounds u on the terms, for each value of a discrete b."""
        loss, rows = self.loss or "l1", np.diag(WEIGHTS)
        cost = {"l1": lambda u: u.sum() + 0.25, "linf": lambda u: u[0]}.get(
            loss, lambda u: as_loss("squares")(np.append(u, 0.25))
        )
        above = np.eye(3)[[0, 0, 0]] if loss == "linf" else np.eye(3)
        sides = [
            optimize.LinearConstraint(np.hstack([sign * rows, above]), sign * rows @ CENTRE)
            for sign in (1, -1)
        ] + [optimize.LinearConstraint([1, 1, 1, 0, 0, 0], ub=TOTAL)] * self.limits
        rest = [(0, LAST if self.constraint else 4)] + [(0.25 * (loss == "linf"), None)] * 3
        middles = (
            [(b, b) for b in range(5)] if self.variables in ("integer", "choice") else [(0, 4)]
        )
        options = {"constraints": sides, "method": "SLSQP", "tol": 1e-12}
        return min(
            optimize.minimize(
                lambda z: cost(z[3:]), [0, b[0], 0, 9, 9, 9], bounds=[(0, 4), b, *rest], **options
            ).fun
            for b in middles
        )

    def returned(self, v, error=0.0):
        first = self.terms(v) + error if self.loss else self.value(v) + error
        return (first, {"total": v.sum()}) if self.limits else first

    def call(self, x, made):
        """f, which adds its point to `made`. Its randomness depends only on the call's number."""
        v, rng = self.numbers(x), np.random.default_rng([self.seed, len(made)])
        fails = {
            "region": v[0] > 3.5 or zlib.crc32(v.tobytes()) % 50 == 0,
            "chance": rng.random() < 0.1,
            "outage": len(made) >= 25,
        }.get(self.failing, False)
        made.append((tuple(v), fails))
        return self.returned(v, math.nan if fails else rng.normal(0, 0.01) * bool(self.noise))

    def settings(self):
        options = {"budget": self.budget, "seed": self.seed, "loss": self.loss, "tol": self.tol}
        options |= {"x0": START, "bounds": [(0, 4)] * 3, "explore": self.explore}
        if self.named:
            reals = {name: zo.Real(x, 0, 4) for name, x in zip("abc", START, strict=True)}
            labels = {"b": zo.Choice([*"10234"])} if self.variables == "choice" else {}
            options |= {"x0": reals | labels, "bounds": None}
        if self.variables == "integer":
            options["integrality"] = [0, 1, 0]
        if self.limits:
            options["limits"] = {"total": (None, TOTAL)}
        if self.constraint == "linear" and not self.named:
            options["constraints"] = optimize.LinearConstraint([0, 0, 1], ub=LAST)
        elif self.constraint:
            options["constraints"] = {"type": "ineq", "fun": lambda x: LAST - self.numbers(x)[2]}
        if self.target:
            options["target"] = self.least() + 0.3
        if self.known:
            points = np.array([[1.0, 2, 1], [2, 2, 0]])
            names = [
                {"a": a, "b": f"{b:.0f}" if self.variables == "choice" else b, "c": c}
                for a, b, c in points
            ]
            options["known"] = names if self.named else points, [*map(self.returned, points)]
        if self.noise == "declared":
            options["objective"] = zo.Noisy(abs)
        return options


CASES = st.builds(
    Case,
    loss=st.sampled_from([None, "squares", "l1", "linf"]),
    limits=st.booleans(),
    constraint=st.sampled_from([None, "linear", "formula"]),
    variables=st.sampled_from(["plain", "named", "integer", "choice"]),
    noise=st.sampled_from([None, None, None, "declared", "found"]),
    failing=st.sampled_from([None, None, "region", "chance", "outage"]),
    known=st.booleans(),
    explore=st.sampled_from([False, False, True]),
    tol=st.sampled_from([None, 1e-4]),
    target=st.sampled_from([False, False, True]),
    budget=st.sampled_from([600, 600, 150, 40, 9, 3, 1]),
    seed=st.integers(0, 1000),
)


def run(case, path=None, pauses=()):
    """The result and the calls. The run is closed and reopened before each call in `pauses`."""
    made, options = [], case.settings()
    optimizer = zo.Optimizer(checkpoint=path, **options)
    while not optimizer.done:
        stop = min((pause for pause in pauses if pause > len(made)), default=10**6)
        points = optimizer.ask(stop - len(made))
        if len(made) + len(points) == stop and stop % 2:  # while the points are out
            optimizer.close()
            optimizer = zo.Optimizer(checkpoint=path, **options)
        optimizer.tell([case.call(x, made) for x in points], points)
        if len(made) == stop and not optimizer.done:
            optimizer.close()
            optimizer = zo.Optimizer(checkpoint=path, **options)
    return optimizer.result, made


def check(case, pauses):
    result, made = run(case)
    assert result.nfev == len(made) == len(result.evaluations) <= case.budget
    assert result.nfail == sum(failed for _, failed in made)

    if not case.noise:
        worked = Counter(point for point, failed in made if not failed)
        assert worked.total() - len(worked) <= 2 + (result.nfail > 0)  # the checks for noise
        if case.failing == "region":
            assert max(Counter(made).values()) <= FLAKY_TRIES

    if result.success:
        v = case.numbers(result.x)
        allowed = 0.3 * (result.status == zo.Status.TARGET) + (0.05 if case.noise else 1e-3)
        assert case.excess(v) < (1e-2 if case.noise else 1e-8)
        assert case.value(v) < case.least() + allowed
    elif case.budget == 600 and not (case.noise or case.failing):
        assert case.value(case.numbers(result.x)) < case.least() + 1e-2

    with TemporaryDirectory() as folder:
        path = Path(folder, "run.npz")
        again, calls = run(case, path, [1 + pause % len(made) for pause in pauses])
        assert calls == made
        for field in "x", "fun", "status", "message", "nfev", "nit", "rounds", "failures":
            np.testing.assert_equal(again[field], result[field])
        if result.status != zo.Status.FAILED:
            with zo.Optimizer(checkpoint=path, **case.settings()) as finished:
                assert (finished.done, finished.result.message) == (True, result.message)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:f does not give what is known")
@settings(max_examples=100)
@given(CASES, st.lists(st.integers(0, 600), min_size=1, max_size=5))
def test_accounts_are_true_verdicts_are_earned_and_reopening_changes_nothing(case, pauses):
    check(case, pauses)
