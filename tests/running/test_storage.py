import io
import json
import math
import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.lib import format as npy

import zosmooth as zo
from tests.running.formats.write import CALLS, EXPLORING, FOLDER, NAMED, RUNS, by_name
from tests.running.support import STEADY, Counted, bits, by_function, by_minimax, kinked, rewrite
from zosmooth.state import State
from zosmooth.storage.codec import Decoder, Encoder


@pytest.fixture
def stored(tmp_path):
    return shutil.copy(FOLDER / "checkpoint-1-acsa.npz", tmp_path / "run.npz")


def resume(path):
    return by_function(kinked(), checkpoint=path, **RUNS["acsa"])


@pytest.mark.parametrize("fixture", sorted(FOLDER.glob("checkpoint-*")), ids=lambda path: path.stem)
def test_the_files_of_every_release_open_whole(fixture, tmp_path):
    options, f = RUNS[fixture.stem.split("-")[2]], Counted()
    saved = zo.Result.load(fixture.with_name(fixture.name.replace("checkpoint", "result")))
    assert saved.fun == saved.history["fun"][-1] == pytest.approx(kinked()(saved.x), rel=1e-12)
    assert (saved.status, saved.seed, saved.rounds) == (zo.Status.BUDGET, 7, len(saved.history))
    assert zo.Result.load(fixture).nfev == CALLS
    resumed = by_function(f, checkpoint=shutil.copy(fixture, tmp_path), **options)
    assert resumed.nfev == CALLS + len(f.points)
    assert resumed.x == pytest.approx(saved.x, abs=1e-6 if "method" in options else 1e-3)


def test_a_run_of_release_0_1_resumes_though_its_variables_had_other_scales(tmp_path):
    """That release measured a variable by the width of its bounds, however loose."""
    path, f = shutil.copy(FOLDER / "loose-bounds-1.npz", tmp_path), Counted()
    before, options = zo.Result.load(path), {"bounds": [(-1e4, 1e4)] * 4, "checkpoint": path}
    with pytest.warns(UserWarning, match="default method has changed"):
        by_function(f, budget=100, **options)
    resumed = by_function(f, **options)
    assert f.points[0].tolist() == before.x.tolist()
    assert resumed.nfev == before.nfev + len(f.points)
    assert resumed.fun < 1e-9 < before.fun


def test_a_plan_of_release_0_1_goes_on_at_the_price_that_it_had(tmp_path):
    """That release gave SAPD one smoothness for both players."""
    path = shutil.copy(FOLDER / "sapd-plan-1.npz", tmp_path)
    constants = {"dim": (1, 1), "eps": 1.0, "lipschitz": (1, 2), "radius": 1, "mu": (0.5, 1)}
    plan = zo.plan(**constants, method=zo.methods.SAPD())

    def f(x, y):
        return (x * x / 4 + x * y / 2 - y * y / 2).sum(axis=-1)

    resumed = zo.minimax(f, [0.5], [0.5], method=plan, vectorized=True, checkpoint=path)
    assert resumed.success
    assert resumed.nfev == 5492 > plan.calls


def test_names_and_calls_of_format_2_open_and_resume(tmp_path):
    path, f = shutil.copy(FOLDER / "named-2.npz", tmp_path), Counted(by_name)
    calls = zo.Result.load(path).evaluations
    assert (len(calls), calls[0]["R"], calls[0]["m"]) == (CALLS, 10, "a")
    assert [by_name(call) for call in calls] == pytest.approx(calls.values, rel=1e-12)
    resumed = zo.minimize(f, NAMED, checkpoint=path, **EXPLORING)
    assert resumed.nfev == CALLS + len(f.points)
    assert resumed.minima[0]["x"] == {"R": pytest.approx(470), "n": 7, "m": "b"}


def test_a_noisy_run_of_release_0_1_goes_on_under_the_new_default(tmp_path):
    def f(x, seed):
        return np.abs(x - [1, -2, 3, 0.5] + np.random.default_rng(seed).normal(0, 0.3, 4)).sum()

    path = shutil.copy(FOLDER / "stochastic-1.npz", tmp_path)
    before = zo.Result.load(path)
    with pytest.warns(UserWarning, match="default method has changed"):
        resumed = zo.minimize(zo.Stochastic(f), np.zeros(4), budget=3000, checkpoint=path)
    assert resumed.history["nfev"][: before.rounds].tolist() == before.history["nfev"].tolist()
    assert resumed.x == pytest.approx([1, -2, 3, 0.5], abs=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "budget"), [("converged-1", None), ("found-noisy-1", 600)])
def test_a_run_that_release_0_1_finished_keeps_its_result_and_its_file(tmp_path, name, budget):
    fixture, f = FOLDER / f"{name}.npz", Counted()
    path = Path(shutil.copy(fixture, tmp_path))
    stored = zo.Result.load(path)
    result = zo.minimize(f, np.zeros(4), budget=budget, checkpoint=path)
    np.testing.assert_equal(result.x, stored.x)
    for field in "fun", "stderr", "status", "nfev", "rounds":
        assert result[field] == stored[field]
    assert (f.points, path.read_bytes()) == ([], fixture.read_bytes())


def test_a_run_that_converged_in_release_0_1_may_go_on_to_explore(tmp_path):
    path = shutil.copy(FOLDER / "converged-1.npz", tmp_path)
    before = zo.Result.load(path)
    with pytest.warns(UserWarning, match="default method has changed"):
        result = zo.minimize(kinked(), np.zeros(4), budget=900, explore=True, checkpoint=path)
    assert (result.nfev > before.nfev, result.fun <= before.fun) == (True, True)


def test_a_run_that_release_0_1_found_noisy_goes_on_from_its_answer(tmp_path):
    path, rng = shutil.copy(FOLDER / "found-noisy-1.npz", tmp_path), np.random.default_rng(0)
    before, f = zo.Result.load(path), Counted(lambda x: kinked()(x) + rng.normal(0, 0.05))
    with pytest.warns(UserWarning, match="default method has changed"):
        result = zo.minimize(f, np.zeros(4), budget=700, checkpoint=path)
    assert f.points[0].tolist() == before.x.tolist()
    assert result.x == pytest.approx([1, -2, 3, 0.5], abs=0.1)


def test_a_plain_result_exports_as_in_release_0_1():
    result = by_function(kinked(), budget=30, seed=0)
    assert result.history.dtype.names == ("nfev", "rounds", "time", "fun", "probe_mean")
    exported = json.loads(json.dumps(result, default=lambda array: array.tolist()))
    assert (exported["x"], len(exported["evaluations"])) == (result.x.tolist(), result.nfev)


@pytest.mark.parametrize("way", [by_function, by_minimax])
def test_a_result_is_loaded_as_it_was_saved(way, tmp_path):
    result = way(kinked(), method=STEADY, budget=50)
    result.notes = {"machine": "b7", "tags": ["a", 1]}
    result.save(tmp_path / "result")
    loaded = zo.Result.load(tmp_path / "result")
    assert (type(loaded), repr(loaded), bits(loaded)) == (zo.Result, repr(result), bits(result))
    assert loaded.history.tobytes() == result.history.tobytes()
    assert loaded.status is result.status
    with np.load(tmp_path / "result") as plain:
        number = json.loads(plain["zosmooth.json"])["result"]["dict"]["x"]["array"]
        assert np.array_equal(plain[str(number)], result.x)


def test_a_result_is_not_taken_for_a_checkpoint(stored):
    zo.Result.load(stored).save(stored)
    with pytest.raises(ValueError, match="is a saved result"):
        resume(stored)


def test_a_result_that_is_not_data_leaves_the_old_file(stored):
    before = stored.read_bytes()
    with pytest.raises(TypeError, match="A function cannot be stored"):
        zo.Result(f=kinked()).save(stored)
    assert stored.read_bytes() == before


@dataclass(frozen=True, kw_only=True)
class Tree(State):
    leaves: tuple = ()
    added_later: int = 5


def test_types_and_memory_order_survive(tmp_path):
    leaves = (math.inf, -0.0, 2**70, True, "é", None, np.float32(0.1), np.int64(3), (np.True_,))
    matrix = np.asfortranarray(np.arange(6.0).reshape(2, 3))
    tree = Tree(x=matrix, leaves=(*leaves, Tree(x=np.zeros((0, 3), int), status=zo.Status.FLAT)))
    zo.Result(tree=tree).save(tmp_path / "tree")
    loaded = zo.Result.load(tmp_path / "tree").tree
    assert repr(loaded) == repr(tree)
    assert loaded.x.flags.f_contiguous


def test_a_class_may_move_within_its_package_and_gain_a_field():
    encode = Encoder()
    data = encode(Tree(x=np.ones(1), added_later=6))
    data["state"][0] += ".old_home"
    del data["state"][2]["added_later"]
    assert Decoder(encode.arrays)(data).added_later == 5


def array_header(shape, dtype="<f8"):
    member = io.BytesIO()
    npy.write_array_header_1_0(member, {"shape": shape, "descr": dtype, "fortran_order": False})
    return member.getvalue()


def state(*body):
    return lambda header: header.update(state={"state": list(body)})


def field(**values):
    return lambda header: header["state"]["state"][2].update(values)


def many_tables(header):
    header["result"]["dict"]["x"] = [header["result"]["dict"]["history"]] * 1000


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"members": {"0.npy": array_header((10**12,))}}, "declares an array of shape"),
        ({"members": {"0.npy": array_header((0, 10**15))}}, "declares an array of shape"),
        ({"members": {"0.npy": array_header((1,), "|O") + bytes(8)}}, "not of numbers"),
        ({"members": {"0.npy": bytes(10**7)}, "compression": zipfile.ZIP_DEFLATED}, "compressed"),
        ({"members": {"zosmooth.json": "[" * 10**5}}, "damaged"),
        ({"change": many_tables}, "declares more data"),
        ({"change": state("os", "system", {})}, r"unknown class os\.system"),
        ({"change": state("this", "\x1b[2J", {})}, r"unknown class this\.\\x1b"),
        ({"change": state("zosmooth", "State", {"x": 1, "y": 2})}, "does not suit"),
        ({"change": lambda header: header["result"]["dict"].update(nfev=-1)}, "its nfev must"),
        ({"change": lambda header: header.update(state={"array": 0})}, "damaged"),
        ({"change": field(x=1e308)}, "damaged"),
        ({"change": field(status=[])}, "damaged"),
        ({"change": field(inner=None)}, "damaged"),
        ({"change": field(steps={"array": 0})}, r"damaged: SmoothingState\.steps is not a number"),
        ({"change": field(steps=None)}, r"damaged: SmoothingState\.steps is not a number"),
        ({"change": lambda header: header.pop("problem")}, "damaged"),
    ],
)
def test_an_absurd_file_is_refused_and_left_alone(change, text, stored):
    rewrite(stored, **change)
    before = stored.read_bytes()
    with pytest.raises(ValueError, match=text):
        resume(stored)
    assert stored.read_bytes() == before


def test_other_files_are_refused(stored):
    np.savez(stored, x=np.ones(3))
    for content, text in (stored.read_bytes(), "not write"), (b"x,y", "not write"), (b"", "empty"):
        stored.write_bytes(content)
        with pytest.raises(ValueError, match=text):
            resume(stored)


def test_no_cut_and_no_flipped_bit_is_misread(stored):
    good, expected, rng = (
        stored.read_bytes(),
        bits(zo.Result.load(stored)),
        np.random.default_rng(0),
    )
    refused = 0
    for place in rng.integers(len(good), size=150):
        flipped = bytes([good[place] ^ 1 << rng.integers(8)])
        for content in good[:place], good[:place] + flipped + good[place + 1 :]:
            stored.write_bytes(content)
            try:
                assert bits(zo.Result.load(stored)) == expected
            except ValueError:
                refused += 1
    assert refused > 240
