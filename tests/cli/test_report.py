"""`zosmooth report`, on results and live checkpoints."""

import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.reporting.effects import effects

HOSTILE = "=<script>$x^$[red]"
X0 = {
    HOSTILE: zo.Real(1, 0, 4),
    "weak": 1.0,
    "held": zo.Real(1, 0.5, 2),
    "k": zo.Choice(["a", "b"]),
}


def f(x):
    if x["held"] > 0.6 and x["k"] == "b":
        raise ValueError("<img src=x> no mesh")
    value = 50 * abs(x[HOSTILE] - 3) + 0.1 * abs(x["weak"] - 2) + x["held"] + 0.5 * (x["k"] == "a")
    return value, {"load": x[HOSTILE], "idle": 0.0}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    file, limits = tmp_path_factory.mktemp("report") / "run.npz", {"load": (0, 2), "idle": (-1, 1)}
    zo.minimize(f, X0, limits=limits, on_error="skip", seed=0).save(file)
    return file


def row_of(text, title, name):
    section = text.split(f"\n{title}\n")[1].split("\n\n")[0]
    return next(line for line in section.splitlines() if line.strip().startswith(name))


def test_the_terminal_has_active_bounds_and_limits_failures_and_effects(cli, saved):
    text = cli("report", saved).out
    assert row_of(text, "Answer", "held").endswith("at its lower bound")
    assert row_of(text, "Answer", HOSTILE).endswith("0 to 4")
    assert "at its upper limit" in row_of(text, "Outputs", "load")
    assert row_of(text, "Outputs", "idle").endswith("-1 to 1")
    assert re.search(r"\d +ValueError\('<img src=x> no mesh'\)", text)
    order = [text.index(row_of(text, "Which variables matter", n)) for n in (HOSTILE, "k", "weak")]
    assert order == sorted(order)
    assert "+0.5 " in row_of(text, "Which variables matter", "k")


def test_the_page_stands_alone_and_names_stay_text(cli, saved):
    pytest.importorskip("matplotlib")
    assert cli("report", saved, "--html page.html --csv calls.csv").code == 0
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(Path("page.html").read_text())
    assert HOSTILE in texts
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in tags}
    assert [own["src"][:15] for tag, own in tags if tag == "img"] == ["data:image/png;"] * 2
    with open("calls.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert (header[0], len(rows)) == (f"'{HOSTILE}", zo.Result.load(saved).nfev)


def test_a_live_checkpoint_at_any_moment(cli):
    with zo.Optimizer([1.0, 2.0], checkpoint="run.npz", seed=0) as optimizer:
        for _ in range(4):
            outcome = cli("report run.npz")
            assert (outcome.code, "The run has not ended." in outcome.out) == (0, True)
            points = optimizer.ask()
            optimizer.tell(np.abs(points).sum(axis=1), points)


@pytest.mark.parametrize("name", ["result-1-default", "checkpoint-1-acsa"])
def test_files_from_before_there_was_a_record(cli, name):
    file = Path(__file__).parents[1] / "running" / "formats" / f"{name}.npz"
    assert "no record of the calls" in cli("report", file).out
    assert "Use --log" in cli("report", file, "--csv calls.csv").err


def test_a_game_and_the_run_itself_as_output(cli):
    zo.minimax(lambda x, y: x @ y, [1.0], [1.0], budget=30, seed=0).save("game.npz")
    assert "y[0]" in cli("report game.npz").out
    assert "not written over" in cli("report game.npz --csv game.npz").err


@pytest.mark.parametrize("noise", [0, 0.02])
def test_effects_are_the_true_changes(noise):
    weights, rng = np.array([1, 30, 0, 5]), np.random.default_rng(0)

    def mean(x):
        return weights @ (x - 2) ** 2 + (x[0] - 2) * (x[3] - 2)

    def f(x):
        return mean(x) + noise * rng.normal()

    result = zo.minimize(f, np.ones(4), budget=600 if noise else 60, effects=True, seed=0)
    found = effects(result.evaluations, result.x, noisy=result.estimated)
    assert (len(found), found[0].place, found[0].clear) == (4, 1, True)
    for each in found:
        moved = np.where(np.arange(4) == each.place, each.moved, result.x)
        truth = mean(moved) - mean(result.x)
        assert each.change == pytest.approx(truth, abs=1.5 * each.error + 1e-9)


def test_a_log_is_neither_written_over_nor_taken_for_a_run(cli, saved, tmp_path):
    log = tmp_path / "calls.csv"
    zo.minimize(abs, 1.0, budget=5, log=log)
    before = log.read_bytes()
    assert "is not written over" in cli("report", saved, "--csv", log).err
    assert "A report needs" in cli("report", log).err
    assert log.read_bytes() == before


def test_where_no_call_shows_an_effect_the_report_says_how_to_measure_it(cli):
    def f(x):
        return np.abs(np.cumsum(x) - 1).sum()

    first = zo.minimize(f, np.zeros(3), budget=30, checkpoint="run.npz", seed=0)
    assert "run again with --effects" in " ".join(cli("report run.npz").out.split())
    second = zo.minimize(f, np.zeros(3), budget=36, checkpoint="run.npz", effects=True)
    assert (second.nfev, second.fun) == (first.nfev + 6, first.fun)
    assert cli("report run.npz").out.count("a call") == 3


def test_progress_under_noise_leaves_out_the_closing_calls_at_x0(cli):
    rng = np.random.default_rng(0)
    result = zo.minimize(zo.Noisy(lambda x: x @ x + rng.normal()), [9, 9], budget=400, seed=0)
    result.save("noisy.npz")
    means, text = result.history["probe_mean"], cli("report noisy.npz").out
    assert (f"{means[-2]:.8g}" in text, f"{means[-1]:.8g}" in text) == (True, False)
