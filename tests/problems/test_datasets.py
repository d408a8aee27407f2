import bz2
import gzip
import lzma

import numpy as np
import pytest
from scipy import sparse

from zosmooth.problems import read_dataset
from zosmooth.readers import table, text

pytest.importorskip("pandas")
pytest.importorskip("sklearn")

HEADER = "sex,größe,weight,rings\n"
BODY = "M,0.455,1.5,15\nF,0.35,-2.25,7\nI,0.53,3,9\nM,0.44,4e-1,10\nF,0.33,5.125,8\n"
TABLE = HEADER + BODY
FEATURES = [
    [0, 0, 1, 0.455, 1.5],
    [1, 0, 0, 0.35, -2.25],
    [0, 1, 0, 0.53, 3],
    [0, 0, 1, 0.44, 0.4],
    [1, 0, 0, 0.33, 5.125],
]
TARGETS = [15, 7, 9, 10, 8]
LIBSVM = "+1 1:0.5 3:2\n-1\n-1 2:-1e-3 # a comment\n"

SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda s: s.encode("utf-8-sig"),
    "UTF-16": lambda s: s.encode("utf-16"),
    "UTF-32": lambda s: s.encode("utf-32"),
    "code page": lambda s: s.encode("cp1252"),
    "CRLF": lambda s: s.replace("\n", "\r\n").encode(),
    "CR": lambda s: s.replace("\n", "\r").encode(),
    "empty lines": lambda s: ("\n" + s.replace("\n", "\n  \n\n")).encode(),
    "no last newline": lambda s: s.rstrip().encode(),
    "gzip": lambda s: gzip.compress(s.encode(), mtime=0),
    "bzip2": lambda s: bz2.compress(s.encode("utf-16")),
    "xz": lambda s: lzma.compress(s.encode()),
}
LAID_OUT = {
    "no header": BODY,
    "semicolons": TABLE.replace(",", ";"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "tabs and decimal commas": TABLE.replace(",", "\t").replace(".", ","),
    "aligned with spaces": "  " + TABLE.replace(",", "   ").replace("\n", " \n  "),
    "spaces after commas": TABLE.replace(",", ", "),
    "quoted": '"' + TABLE.replace(",", '","').replace("\n", '"\n"')[:-1],
    "title": "Abalone, measured in 1994\n\n" + TABLE,
    "padded title": "Abalone,,,\n,,,\n" + TABLE + ",,,\n",
    "title and no header": "Abalone 1994\n" + BODY,
    "export details": "Rows,5\nSource,lab\n" + TABLE,
    "units": HEADER + "-,mm,g,years\n" + BODY,
    "wrapped heading": TABLE.replace("weight", '"whole\nweight"'),
    "separator hint": "sep=;\n" + TABLE.replace(",", ";"),
    "empty last column": TABLE.replace("\n", ",\n"),
    "row labels": "".join(f"{i or ''},{row}\n" for i, row in enumerate(TABLE.splitlines())),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(path, **options)

    return read


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_data(read, way):
    data = read(SAVED_AS[way](TABLE))
    assert (data.features.tolist(), data.targets.tolist()) == (FEATURES, TARGETS)
    assert data.names == ("sex=F", "sex=I", "sex=M", "größe", "weight")

    data = read(SAVED_AS[way](LIBSVM))
    assert sparse.issparse(data.features)
    assert data.features.toarray().tolist() == [[0.5, 0, 2], [0, 0, 0], [0, -1e-3, 0]]
    assert data.targets.tolist() == [1, -1, -1]


@pytest.mark.parametrize("layout", LAID_OUT)
def test_every_layout_gives_the_same_data(read, layout):
    data = read(LAID_OUT[layout])
    assert (data.features.tolist(), data.targets.tolist()) == (FEATURES, TARGETS)


def test_choices_are_said(read):
    notes = " ".join(read("Abalone\n" + TABLE).notes)
    assert "Line 1 is skipped" in notes
    assert "Line 2 names the columns" in notes
    assert "sex became one 0/1 feature for each of 'F', 'I', 'M'" in notes
    assert "target is rings" in notes


@pytest.mark.parametrize("target", ["sex", "SEX", "1", 1])
def test_columns_and_rows_can_be_chosen(read, target):
    data = read(TABLE + "M,oops,,\n", target=target, ignore=["weight"], rows=2)
    assert data.features.tolist() == [[0.455, 15], [0.35, 7]]
    assert data.targets.tolist() == ["M", "F"]


@pytest.mark.parametrize(
    ("content", "options", "features"),
    [
        ("1.234;5\n2.345;6\n", {"decimal": ","}, [[1234], [2345]]),
        ("1.234;5\n2.345;6\n", {"decimal": "."}, [[1.234], [2.345]]),
        ("1.234,5;5\n2,5;6\n", {}, [[1234.5], [2.5]]),
        ('"1,234.5",5\n2.5,6\n', {}, [[1234.5], [2.5]]),
        ("2019,2020\n1,2\n", {"header": True}, [[1]]),
        ("0.30000000000000004,1\n", {}, [[0.1 + 0.2]]),
        ("colour,edible\nred,no\ngreen,yes\nred,yes\n", {}, [[0, 1], [1, 0], [0, 1]]),
        ("red,no\ngreen,yes\nred,yes\n", {}, [[0, 1], [1, 0], [0, 1]]),
        ("2024-05-01 12:30,7.5,1\n2024-05-02 12:30,8,2\n", {"ignore": [1]}, [[7.5], [8]]),
    ],
)
def test_values_are_exact(read, content, options, features):
    assert read(content, **options).features.tolist() == features


def test_a_code_page_can_be_named(read):
    assert read("вес,y\n1,2\n".encode("cp1251"), encoding="cp1251").names == ("вес",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("0.35", ""), "line 3: in größe, the value is missing"),
        (TABLE.replace("0.455", "NA"), "line 2: in größe, the value is missing"),
        (TABLE.replace("0.35", "inf"), "line 3: in größe, 'inf' is not finite"),
        (TABLE.replace("I,", ","), "line 4: in sex, the value is missing"),
        (TABLE.replace(",15", ""), "line 2: in rings, the value is missing"),
        (BODY.replace("0.455", "0.4x"), "line 1: in column 2, '0.4x' is not a number"),
        ("sex,y\nM,unknown\nF,1\nM,2\nF,3\n", "line 2: in y, 'unknown' is not a number"),
        (TABLE.replace("I,", '"I\nI",').replace("0.44", "?"), "line 6: in größe"),
        ("T\n\n" + TABLE.replace("0.53", "x").replace("\nF", "\n\nF"), "line 7: in größe"),
        (TABLE.replace(",9", ",9,1"), "line 4: expected 4 values, but found 5"),
        (TABLE.replace("I,", '"I,'), "line 4: a quotation mark is never closed"),
        (TABLE + "Total,2.105,7.775,49\n", "line 7: this looks like a row of totals"),
        (TABLE + "Summe,2.105,7.775,49\n", "line 7: this looks like a row of totals"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 1: the header has 2 names, but the rows below have 4"),
        ("x;y\n1.234;5\n2.345;6\n", "line 2: '1.234' could be a decimal or a number of thousands"),
        ("x;y\n0,5;5\n0.25;6\n", "line 3: in x, '0.25' does not fit the decimal mark"),
        ("0,1,2\n0.5,1.5,2.5\n0.1,0.2,0.3\n", "line 1: this could be data or numbered columns"),
        ("x,y\n(5),1\n(7),2\n3,3\n", "line 2: in x, '.5.' is neither a plain number"),
        ("price,y\n$5,1\n$7,2\n", "line 2: in price, '.5' is neither a plain number"),
        ("".join(f"id{i},{i}\n" for i in range(30)), "too many to be categories.*--ignore 1"),
        ("1\n2\n3\n", "at least one column of features"),
        (HEADER, "no rows of data"),
        (" \n", "empty"),
        (b"PK\x03\x04\x14\x00", "not a text file"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], "cut short"),
        (LIBSVM + "1 1000000000000:1\n", "line 4: .*above the limit of 10,000,000"),
        (LIBSVM + "1 2000000000:1\n", "line 4: .*above the limit"),
        (LIBSVM + "\n1 2:nan\n" + LIBSVM, "line 5: .*NaN"),
        (LIBSVM + "1 2:0,5\n", "line 4: .*0,5"),
        (LIBSVM + "1 2:1 3\n", "line 4: .*not index:value"),
        ("1 3:1 2:1\n" + LIBSVM, "line 1: .*sorted"),
    ],
)
def test_faults_are_named_with_file_and_line(read, content, message):
    with pytest.raises(ValueError, match=f"data.txt.*{message}"):
        read(content)


def test_an_unknown_column_lists_the_choices(read):
    with pytest.raises(ValueError, match=r"no column is called 'age'.*'rings'"):
        read(TABLE, target="age")


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    monkeypatch.setattr(table, "MAX_CELLS", 100)
    with pytest.raises(ValueError, match="limit of 1,000 bytes"):
        read(gzip.compress(b"1,2\n" * 1000, mtime=0))
    with pytest.raises(ValueError, match="limit of 100 cells"):
        read("1,2\n" * 60)


def test_the_real_files(data_dir):
    abalone = read_dataset(data_dir / "abalone.csv")
    assert abalone.features.shape == (4177, 10)
    assert abalone.targets.mean() == pytest.approx(9.93368446253)
    a9a = read_dataset(data_dir / "a9a.bz2")
    assert a9a.features.shape == (32561, 123)
    assert np.sum(a9a.targets == 1) == 7841
