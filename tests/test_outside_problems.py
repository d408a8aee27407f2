"""The outside problems are as their authors wrote them, and a false success on them is seen."""

import numpy as np
import pytest

pytest.importorskip("pandas")
pytest.importorskip("sklearn")

import zosmooth as zo
from benchmarks.meter import Meter
from benchmarks.problems import Instance, catalogue, constrained, more_wild, nist, rough
from benchmarks.problems.restated import STATEMENTS, restated
from benchmarks.suites.verdicts import fault


@pytest.mark.parametrize("name", nist.MODELS)
def test_a_nist_model_gives_the_certified_sum_of_squares(data_dir, name):
    fit = nist.read(data_dir / "nist" / f"{name}.dat")
    squares = (fit.residuals(fit.certified) ** 2).sum()
    assert squares == pytest.approx(fit.certified_squares, rel=1e-8, abs=1e-20)


def test_the_best_sums_of_squares_known_are_the_published_ones():
    published = pytest.importorskip("optimagic").get_benchmark_problems("more_wild")
    del published["brown_almost_linear_medium"]
    problems = [p for p in more_wild.problems() if "/squares/" in p.name]
    higher = [
        problem.family
        for problem, theirs in zip(problems, published.values(), strict=True)
        if problem.instance.optimum > theirs["solution"]["value"] * (1 + 1e-6) + 1e-12
    ]
    assert len(problems) == 53
    assert higher == ["more_wild/squares/osborne_two.far"]  # no solver gets there from that start


@pytest.mark.parametrize("change", STATEMENTS)
def test_a_restated_problem_keeps_its_values_and_no_bound_is_active(change):
    (problem,) = catalogue("^lad-10$")
    old, new = problem.instance, restated(problem, change).instance
    ends = np.array([new.x0, new.minimiser])
    assert new.f(ends) == pytest.approx(old.f(np.array([old.x0, old.minimiser])))
    assert new.bounds is None or ((new.bounds[0] < ends) & (ends < new.bounds[1])).all()


@pytest.mark.parametrize("kind", range(8))
def test_a_rugged_box_fails_in_about_a_third_and_nothing_is_below_its_minimum(kind):
    instance = rough.rugged(kind, 5, np.random.default_rng(kind))
    values = instance.f(np.random.default_rng(0).uniform(*instance.bounds, (5000, 5)))
    assert 0.2 < np.isnan(values).mean() < 0.4
    assert np.nanmin(values) >= instance.optimum


@pytest.mark.parametrize(
    ("x", "expected"),
    [([2, 3], ""), ([2, 3.5], "Nelder-Mead gains 1%"), ([9, 3], "plateau"), ([1e9, 3], "far out")],
)
def test_a_false_success_is_seen(x, expected):
    def f(X):
        return 1 + np.minimum((X[:, 0] - 2) ** 2, 4) + (X[:, 1] - 3) ** 2

    instance, x = Instance(f, np.ones(2), 1.0, np.array([2.0, 3])), np.array(x, dtype=float)
    assert fault(instance, zo.Result(x=x, fun=f(x[None])[0]), 0.0) == expected


@pytest.mark.parametrize("name", constrained.HEATING)
def test_the_quick_form_of_the_heating_problems_is_the_published_one(name):
    pytest.importorskip("optiprofiler")
    outputs, x0, _ = constrained.load(name)
    for x in x0 * np.random.default_rng(0).uniform(0, 2, (3, len(x0))):
        assert constrained.heating(constrained.HEATING[name], x) == pytest.approx(
            outputs.at(x), abs=1e-12
        )


def test_an_infeasible_call_reaches_no_gap():
    pytest.importorskip("optiprofiler")
    instance = next(p for p in constrained.problems() if p.family == "hs/HS71").instance
    meter = Meter(instance, budget=9, target="never")
    meter.rows(instance.x0[None])
    assert meter.gap == np.inf
    meter.rows(instance.minimiser[None])
    assert (meter.gap, instance.optimum) == (0, pytest.approx(17.0140173))
