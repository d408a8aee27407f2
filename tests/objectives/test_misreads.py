"""A reader accounts for all of a field that it uses, or refuses it by name."""

import errno
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import zosmooth as zo
from zosmooth.objectives.program_output import OutputError
from zosmooth.objectives.program_rows import parse_rows
from zosmooth.objectives.reader import Reader
from zosmooth.outputs.losses import NAMED
from zosmooth.problem_files.reading import read_problem
from zosmooth.readers.series import parse_series
from zosmooth.readers.text import TextFile


def terms(output, name="f"):
    return parse_rows(output, 1, name, Reader(NAMED["l1"])).first.ravel().tolist()


@pytest.mark.parametrize(
    ("output", "numbers"),
    [
        ("f = 1.5 2.5 3.5\n 4.5 5.5\ng = 7\n8", [1.5, 2.5, 3.5, 4.5, 5.5]),
        ("f =\r\n1.5\r\n2.5\r\n\r\n9", [1.5, 2.5]),
        ("f = 1.5\n12", [1.5]),
        ("f = 1.5 2.5-3.5 4.5E-01-1.0D+00", [1.5, 2.5, -3.5, 0.45, -1]),
        ("f = 1.5 mm 2.5 mm", [1.5, 2.5]),
        ("f = 1,2,3 (after 4,5 s)\ng = 3,9", [1, 2, 3]),
        ("f = 1,2.5", [1, 2.5]),
    ],
)
def test_what_is_clear_is_read_whole(output, numbers):
    assert terms(output) == numbers


@pytest.mark.parametrize("field", ["1,5 2,5", "3,9", "12,5kg", "1.5 2.5kg", "1.5 *****"])
def test_what_is_not_is_refused_by_name(field):
    with pytest.raises(OutputError, match=r"it printed '[\d*]"):
        terms(f"f = {field}")


@given(
    st.lists(st.floats(-999, 999).map(lambda x: round(x, 3)), min_size=2, max_size=12),
    st.sampled_from(["{:8.3f}", "{:13.6E}", " {!r}", " {:g}, ", "\t{:.3f};"]),
    st.integers(2, 5),
    st.sampled_from(["f =", ""]),
)
def test_numbers_in_any_layout_come_back(numbers, form, each_line, name):
    fields = [form.format(x) for x in numbers]
    lines = ["".join(fields[i : i + each_line]) for i in range(0, len(fields), each_line)]
    assert terms(name + "\n".join(lines), "f" if name else None) == pytest.approx(numbers)


@given(
    st.lists(st.tuples(st.floats(-99, 99), st.none() | st.floats(-99, 99)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.sampled_from(["", "Run 7\n\n"]),
)
def test_a_table_in_any_dialect_comes_back_with_its_gaps(rows, dialect, title):
    separator, mark = dialect
    cells = [["" if x is None else f"{x:.2f}".replace(".", mark) for x in row] for row in rows]
    text = title + "\n".join(separator.join(row) for row in [["Time", "level "], *cells])
    found = parse_series(TextFile("data", text), ["time", "level"])[0]
    np.testing.assert_allclose(np.transpose([*found.values()]), np.array(rows, float), atol=0.006)


@given(
    text=st.text(
        st.sampled_from([*"ab=[]{}\"'.,01 \n#", "low", "start", "[data]", "X0 "]).flatmap(
            st.sampled_from
        ),
        max_size=30,
    )
)
def test_any_problem_file_is_read_or_refused_by_name(text, tmp_path_factory):
    file = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    file.write_text(f'command = ["true"]\n[variables]\nx = 1\n{text}')
    try:
        assert "x" in read_problem(file).x0
    except ValueError as error:
        message = str(error)
    else:
        message = file.name
    assert file.name in message


def test_a_setting_under_the_variables_and_labels_with_suffixes(tmp_path):
    choice = 'R = { choices = ["1M", "2.2M"], ordered = false }'
    (file := tmp_path / "p.toml").write_text(
        f'command = ["true"]\n[variables]\n{choice}\nbudget = 10'
    )
    with pytest.warns(UserWarning, match="budget is taken for a variable"):
        assert read_problem(file).x0["R"].options == (1e6, 2.2e6)


def test_a_block_may_be_text_but_a_path_may_not_be_empty(tmp_path):
    rest = 'command = ["true"]\n[variables]\nx = 1'
    (file := tmp_path / "p.toml").write_text(f'block = "32"\n{rest}')
    assert read_problem(file).job.block == 32
    file.write_text(f'log = ""\n{rest}')
    with pytest.raises(ValueError, match="log: this is empty"):
        read_problem(file)


CHOICES = {
    "c": zo.Choice([4.7e-9, 6.8e-9]),
    "n": zo.Choice([6.8, 10.0]),
    "on": zo.Choice([False, True]),
}


@pytest.mark.parametrize("row", ["6.80E-09;10;TRUE;-1", "6,8E-09;10,0;true;-1"])
def test_known_choices_from_a_spreadsheet_are_matched_by_value(row, tmp_path):
    (file := tmp_path / "known.csv").write_text(f"c;n;on;value\n4.7e-9;6,8;FALSE;0\n{row}")
    with zo.Optimizer(CHOICES, known=file, budget=2) as optimizer:
        assert optimizer.ask()[0] == {"c": 6.8e-9, "n": 10.0, "on": True}
    file.write_text(f"c;n;on;value\n{row};7")
    with pytest.raises(ValueError, match="line 2: the header has 4 names, but this row has 5"):
        zo.Optimizer(CHOICES, known=file)


def test_a_runs_own_log_is_read_whatever_its_names(tmp_path):
    def f(p):
        return abs(p[" a"] - 1), {"stress[0]": p[" a"], "sag ": 0.0}

    log, limits = tmp_path / "log.csv", {"stress[0]": (None, 5), "sag ": (None, 1)}
    first = zo.minimize(f, {" a": 3.0}, limits=limits, budget=12, log=log, seed=0)
    assert zo.minimize(f, {" a": 3.0}, limits=limits, budget=2, known=log).fun == first.fun
    log.write_bytes(log.read_bytes().rstrip())
    with pytest.warns(UserWarning, match="the last row has no line end"):
        zo.minimize(f, {" a": 3.0}, limits=limits, budget=2, known=log)


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"run\.npz") as error:
        zo.minimize(abs, 1.0, checkpoint=tmp_path / "run.npz")
    assert Path(error.value.filename).name == "run.npz"


def test_scipys_other_ways_in():
    found = optimize.minimize_scalar(lambda x: abs(x - 2), bounds=(0, 5), method=zo.scipy_method)
    assert found.x == pytest.approx(2)
    mapped, plain = (zo.minimize(abs, 1.0, seed=0, **way) for way in ({"workers": map}, {}))
    assert (mapped.fun, mapped.nfev) == (plain.fun, plain.nfev)
