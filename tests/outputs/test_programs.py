"""Programs that print several outputs."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import zosmooth as zo
from tests.programs import DISC, needs_posix, write_program
from zosmooth.objectives.program_output import OutputError
from zosmooth.objectives.program_rows import parse_rows
from zosmooth.objectives.reader import Reader
from zosmooth.outputs.limits import Limits
from zosmooth.outputs.losses import NAMED

L1, BY_PLACE, BY_NAME = NAMED["l1"], Limits.of([(0, 1), (0, 1)]), Limits.of({"peak": (0, 1)})


@pytest.mark.parametrize(
    "output",
    [
        "cost = 1.5\npeak = 2",
        "\ufeffSim 2.1\r\nat T = 27\r\n  peak   =  2.0D+00 at= 7\r\ncost: 1.5 EUR\r\nother = 3",
        '{"cost": 1.5, "peak": 2, "note": "fine", "mesh": {"cells": 9}}',
        'banner\n{\n  "peak": [2],\n  "cost": 15e-1\n}\n{ done',
    ],
)
def test_outputs_by_name(output):
    value, outputs = parse_rows(output, 1, "cost", Reader(None, BY_NAME)).returned()
    assert (value.tolist(), list(outputs), outputs["peak"].tolist()) == ([1.5], ["peak"], [2])


@pytest.mark.parametrize(
    ("output", "count", "minimize", "reader", "first", "others"),
    [
        ("1 2 3\n4,5,6", 2, None, Reader(None, BY_PLACE), [1, 4], [[2, 3], [5, 6]]),
        ("1 2 3", 1, -1, Reader(None, BY_PLACE), [3], [[1, 2]]),
        ("nan\n4 5 6", 2, None, Reader(None, BY_PLACE), [np.nan, 4], [[np.nan] * 2, [5, 6]]),
        ("1\n2\n3\n4", 1, None, Reader(L1, BY_PLACE), [[1, 2]], [[3, 4]]),
        (
            "r = 1 2\npeak = Yes\nr = 3, 4\npeak = false",
            2,
            "r",
            Reader(L1, BY_NAME),
            [[1, 2], [3, 4]],
            [1, 0],
        ),
    ],
)
def test_which_number_is_which(output, count, minimize, reader, first, others):
    printed = parse_rows(output, count, minimize, reader)
    np.testing.assert_array_equal(printed.first, first)
    np.testing.assert_array_equal(*printed.outputs.values(), others)


@pytest.mark.parametrize(
    ("output", "count", "minimize", "limits", "message"),
    [
        ("cost = 1\npaek = 2", 1, "cost", BY_NAME, "no line \"peak = number\".*mean 'paek'"),
        ("cost = 1\ncost = 2\npeak = 2", 1, "cost", BY_NAME, r"'cost' 2 time\(s\) for 1 point"),
        ("1 2", 1, None, BY_PLACE, "too few"),
        ("1 2 3", 2, None, BY_PLACE, r"1 line\(s\) of numbers for 2"),
        ("1 2 3\n1 2", 2, None, BY_PLACE, "2 numbers for one point, and 3 for another"),
    ],
)
def test_output_that_cannot_be_read(output, count, minimize, limits, message):
    with pytest.raises(OutputError, match=message):
        parse_rows(output, count, minimize, Reader(None, limits))


@needs_posix
@pytest.mark.parametrize("lent", [False, True])
def test_a_run_and_its_log(tmp_path, lent):
    first_fails = '[ -e "$here/ran" ] || { touch "$here/ran"; exit 1; }\n'
    f = zo.Command([write_program(tmp_path, first_fails + DISC)], log=tmp_path / "log.csv")
    with ThreadPoolExecutor(1) as threads:
        workers = threads if lent else None
        result = zo.minimize(f, [0.1, 0.2], limits=(None, 1), budget=80, seed=0, workers=workers)
    assert result.fun == pytest.approx(-(2**0.5), abs=1e-4)
    with open(f.log, newline="") as file:
        failed, *rows = csv.DictReader(file)
    assert (failed["failure"], len(rows)) == ("it ended with exit code 1", result.nfev - 1)
    for row in rows:
        x = np.array([row["x1"], row["x2"]], dtype=float)
        assert float(row["outputs[0]"]) == pytest.approx(x @ x, rel=1e-5)


@needs_posix
@pytest.mark.parametrize(
    ("minimize", "settings", "message"),
    [
        (None, {"limits": {"peak": (0, 1)}}, "minimize must name"),
        ("cost", {"limits": (0, 1)}, "limits need names too"),
        (None, {"limits": (0, 1), "loss": "l1"}, "where the terms end"),
    ],
)
def test_settings_that_leave_the_outputs_unclear(tmp_path, minimize, settings, message):
    f = zo.Command([write_program(tmp_path, 'touch "$here/ran"')], minimize=minimize)
    with pytest.raises(ValueError, match=message):
        zo.minimize(f, [0, 0], **settings)
    assert not (tmp_path / "ran").exists()
