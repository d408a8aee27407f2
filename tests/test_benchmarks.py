"""The benchmark's optima, its accounting and its command."""

import re

import numpy as np
import pytest

pd = pytest.importorskip("pandas")
pytest.importorskip("sklearn")

from benchmarks import ablate, overview, store, suites, summary  # noqa: E402
from benchmarks.__main__ import main  # noqa: E402
from benchmarks.meter import Finished, Meter  # noqa: E402
from benchmarks.problems import Instance, catalogue, large, tuning  # noqa: E402
from benchmarks.runs import costs, run  # noqa: E402
from benchmarks.solvers import SOLVERS  # noqa: E402
from benchmarks.suites import scarce  # noqa: E402

PROBLEMS = [problem for problem in catalogue(held_out=True) if problem.dim < 100]
PROBLEMS += [large.sized(build, 40) for build in (tuning.planted_lad, *large.FAMILIES)]
ABSOLUTE = Instance(lambda X: np.abs(X).sum(axis=1), np.array([1.0]), 0.0)


def named(name):
    return catalogue(f"^{name}$", held_out=True)[0]


@pytest.mark.parametrize(
    "problem", [p for p in PROBLEMS if p.family != "assignment_dual"], ids=lambda p: p.name
)
def test_the_optimum_is_attained_and_no_point_near_it_is_better(problem):
    instance = problem.instance
    assert instance.x0.shape == (problem.dim,)
    meter = Meter(instance, budget=1000, target="never")
    meter(instance.minimiser[None])
    steps = np.geomspace(1e-7, 1, 300)[:, None]
    meter.extended(
        instance.minimiser + steps * np.random.default_rng(0).normal(size=(300, problem.dim))
    )
    assert abs(meter.gap) < 1e-8


def test_the_assignment_optimum_is_that_of_its_dual():
    pytest.importorskip("cma")
    assert run(named("assignment_dual-10"), SOLVERS["CMA-ES-2d"], 0)["ended"] == "solved"


def test_the_planted_optimum_is_that_of_the_linear_program():
    planted = tuning.planted_lad(20, np.random.default_rng(0))
    A, b = (cell.cell_contents for cell in planted.f.__closure__)
    assert planted.optimum == pytest.approx(tuning.deviations(A, b, planted.x0).optimum, rel=1e-9)


def test_abalone_has_its_published_optimum(data_dir):
    assert catalogue("abalone", data_dir)[0].instance.optimum == pytest.approx(1.59463168367, 1e-10)


def test_a_third_of_the_families_are_held_out_and_only_given_on_request(tmp_path):
    held = {p.family: p.held_out for p in catalogue(data=tmp_path, held_out=True)}
    assert sum(held.values()) >= len(held) / 3
    assert not any(problem.held_out for problem in catalogue())


def test_the_meter_charges_whole_rounds_and_keeps_to_the_budget():
    meter = Meter(ABSOLUTE, budget=6)
    meter(np.array([[1.0], [0.5]]))
    meter(np.array([[0.005], [np.nan], [2.0]]))
    assert meter.reached == {"1e-2": (5, 2)}
    with pytest.raises(Finished, match="budget"):
        meter(np.zeros((2, 1)))
    with pytest.raises(Finished, match="solved"):
        meter(np.zeros((1, 1)))
    assert meter.reached["1e-6"] == (6, 3)


def test_the_meter_refuses_a_wrong_optimum_and_a_point_outside():
    with pytest.raises(RuntimeError, match="optimum is wrong"):
        Meter(Instance(ABSOLUTE.f, ABSOLUTE.x0, 0.1), 1)(np.zeros((1, 1)))
    with pytest.raises(ValueError, match="outside"):
        Meter(named("simplex_lad-10").instance, 1)(np.ones((1, 10)))


def test_a_gradient_shares_the_round_of_its_value():
    row = run(named("quadratic-10"), SOLVERS["BFGS"], 0)
    assert row["ended"] == "solved"
    assert row["calls"] == 11 * (row["rounds"] - 1) + 1


def runs_of(solver, calls, rounds, gap=1e-5):
    fixed = {"problem": "lad-10", "solver": solver, "dim": 10, "budget": 10_000, "ended": "budget"}
    spent = {"calls": 500, "rounds": 25, "gap": gap, "gap_halfway": gap}
    return pd.DataFrame(fixed | spent | {"calls_1e-4": calls, "rounds_1e-4": rounds})


def test_a_miss_is_charged_the_budget_and_the_best_peer_has_the_fewest_calls():
    missed = runs_of("CMA-ES", [np.nan, np.nan, 100], [np.nan, np.nan, 5])
    assert costs(missed, "1e-4").iloc[0][["calls", "rounds", "solved"]].tolist() == [
        1e4,
        500,
        False,
    ]

    runs = [missed, runs_of("BFGS", [400], [40]), runs_of("zosmooth", [100], [50], gap=0.1)]
    versus = summary.head_to_head(pd.concat(runs, ignore_index=True)).iloc[0]
    assert (versus.cma_calls, versus.best_solver, versus.stalls) == (1e4, "BFGS", 1)


def test_the_overview_compares_costs_only_where_both_solve():
    easy = [runs_of("BFGS", [400], [40]), runs_of("zosmooth", [100], [50])]
    hard = [runs_of("BFGS", [np.nan], [np.nan]), runs_of("zosmooth", [9000], [900])]
    runs = pd.concat([*easy, *(each.assign(problem="lad-30") for each in hard)], ignore_index=True)
    race = overview.Race("kinks", overview.comparison, runs, "1e-4")
    assert race.row()[1:] == ["2 of 2", "BFGS", 1, "0.25", "1.2"]


def test_small_budgets_are_judged_against_the_best_peer_at_each_mark():
    def rows(solver, *gaps, problems="ab"):
        marks = dict(zip(scarce.COLUMNS, gaps, strict=True))
        return [{"problem": f"bbob/{each}", "solver": solver} | marks for each in problems]

    runs = [
        *(row for each in scarce.OURS for row in rows(each.name, 1, 0.1, 1e-9, np.inf)),
        *rows("early", 0.5, 0.05, 0.01, 0.01),
        *rows("late", 1, 1, 1e-5, 0.1),
        *rows("on one problem only", 0, 0, 0, 0, problems="a"),
    ]
    found = scarce.ratios(pd.DataFrame(runs))
    columns = [f"zosmooth{each}" for each in scarce.COLUMNS]
    assert found.loc["bbob", columns].tolist() == pytest.approx([2, 2, 0.1, 100])


def test_the_overview_on_the_page_is_that_of_the_stored_results(tmp_path):
    page = (store.RESULTS.parents[1] / "docs" / "benchmarks.md").read_text()
    text = overview.render(store.RESULTS, tmp_path / "img")
    assert f"<!-- overview -->\n{text}\n<!-- /overview -->" in page


def test_measuring_one_solver_again_keeps_the_others(tmp_path):
    file = tmp_path / "suite.csv"
    store.save(file, pd.concat([runs_of("a", [1, 2], [1, 1]), runs_of("b", [3], [1])]))
    store.save(file, runs_of("a", [4], [1]), merge=["problem", "solver"])
    assert store.load(file)[["solver", "calls_1e-4"]].to_numpy().tolist() == [["b", 3], ["a", 4]]


def test_resuming_makes_only_the_missing_runs(tmp_path):
    pytest.importorskip("optimagic")
    common = ["terms", "--quick", "--problems", "l1", "--output", str(tmp_path)]
    main(common)
    first = store.load(tmp_path / "terms.csv")
    main([*common, "--seeds", "2", "--resume"])
    both = store.load(tmp_path / "terms.csv")
    assert both[: len(first)].equals(first)
    assert both[["solver", "seed"]].to_numpy().tolist()[len(first) :] == [["zosmooth", 1]]
    assert set(both.ended) == {"solved"}


def test_the_quick_mode_writes_data_plots_and_the_report(tmp_path):
    pytest.importorskip("cma")
    pytest.importorskip("matplotlib")
    main(["comparison", "--quick", "--problems", "quadratic", "--output", str(tmp_path)])
    results = store.load(tmp_path / "comparison.csv")
    assert results.query("solver == 'zosmooth'").gap.max() < 1e-2
    assert (results.calls <= results.budget).all()
    page = (tmp_path / "benchmarks.md").read_text()
    assert "problems solved" in page
    assert (tmp_path / "img" / "profiles-tuning.png").exists()

    main(["comparison", "--report-only", "--output", str(tmp_path)])
    assert (tmp_path / "benchmarks.md").read_text() == page


def test_an_unknown_suite_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        main(["nonsense"])
    assert ", ".join(suites.NAMES) in capsys.readouterr().err


def test_an_ablation_compares_a_changed_copy_with_the_source(tmp_path, capsys):
    trials = ["--try", "constants.SCATTER=0.003", "--try", "models.bundle.dilation=[]"]
    ablate.main(["comparison", "--problems", "^lad_ill-10$", "--cache", str(tmp_path), *trials])
    same, without = map(float, re.findall(r"calls x ([\d.]+)", capsys.readouterr().out))
    assert same == 1 < without


@pytest.mark.parametrize(("name", "count"), [("NO_SUCH", "0"), ("step", r"\d\d")])
def test_an_ablation_must_name_one_thing(name, count):
    with pytest.raises(ValueError, match=f"names {count} constants"):
        ablate.change(ablate.ROOT / "src", f"{name}=1")
