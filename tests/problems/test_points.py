from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zosmooth.readers import points
from zosmooth.readers.text import TextFile


def parse_point(file, decimal=None):
    return points.parse_point(file, decimal).numbers["start"]


def parse_bounds(file):
    numbers = points.parse_bounds(file).numbers
    return np.column_stack([numbers["lower"], numbers["upper"]])


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,300",
        "1.5, -2, 3e2,\n",
        "1.5 -2 300\n",
        "1.5\t-2\t300\n",
        "1,5;-2;300\n",
        "1.5\n\n-2\n300\n",
        "(1.5, -2, 300)",
        "( 1.5 -2 300 )",
        "[1.5, \u22122, 300]",
        "[  1.5  -2.  300. ]",
        "a,b,c\n1.5,-2,300\n",
        "Start of run 12\n\nx0\n1.5\n-2\n300\n",
        "# from NumPy\n1.5e+00\n-2.0e+00\n3.0e+02\n",
        "Start\n\nname;value\na;1,5\nb;-2\nc;300\n",
        "Unit;Upper bound;START;Name\nV;;1,5;a\nV;0;-2000m;b\nohm;1M;0,3k;c\n",
    ],
)
def test_ways_to_write_a_point(text):
    assert parse_point(TextFile("x0", text)).tolist() == [1.5, -2, 300]


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from([",", ", ", " ", "\t", "\n"]),
)
def test_a_point_is_read_back_exactly(point, separator):
    assert parse_point(TextFile("x0", separator.join(map(repr, point)))).tolist() == point


def test_a_long_point_on_one_line():
    np.testing.assert_array_equal(parse_point(TextFile("x0", "0.25," * 40_000)), [0.25] * 40_000)


def test_a_column_of_decimal_commas_must_be_declared():
    file = TextFile("x0", "1,5\n2,25\n")
    with pytest.raises(ValueError, match="--decimal"):
        parse_point(file)
    assert parse_point(file, decimal=",").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    "text",
    ["0,1.5\n-inf,5\n", "name;lower;upper\na;0;1,5\nb;-inf;5\n", "Bounds\n0\t1.5\n\n-Inf\t5"],
)
def test_ways_to_write_bounds(text):
    assert parse_bounds(TextFile("bounds", text)).tolist() == [[0, 1.5], [-inf, 5]]


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_point, "1.5,(2.25),3", "line 1: '.2.25.' is not a number"),
        (parse_point, "(1.5)\n2\n3\n", "line 1: '.1.5.' is not a number"),
        (parse_point, "1,,3", "line 1: the value is missing"),
        (parse_point, "O.5,1,2", "line 1: 'O.5' is not a number"),
        (parse_point, "1.5x\n2\n3\n", "line 1: '1.5x' is not a number"),
        (parse_point, "nan\n2\n3\n", "line 1: the value is missing"),
        (parse_point, "1\n2\ninf\n", "line 3: 'inf' is not finite"),
        (parse_point, "1\n2\n1_0\n", "line 3: '1_0' is not a number"),
        (parse_point, "a,b,c\n1,2\n", "line 1: the header has 3 names"),
        (parse_point, "1 2\n3 4\n", "one row or one column"),
        (parse_point, "words", "no rows of data"),
        (parse_point, "name,start\na,1\nb,2\nTotal,3\n", "line 4: 'Total' looks like a row of"),
        (parse_point, "a 1\nb 2\nTotal 3\n", "line 3: 'Total' looks like a row of"),
        (parse_point, "name,start\na,1\na,2\n", "line 3: the name 'a' comes twice"),
        (parse_point, "name,start,low\na,1,0\nb,,0\n", "line 3: in start, the value is missing"),
        (parse_point, "name,start,x0\na,1,0\n", "line 1: two columns have the same meaning"),
        (parse_point, "name,start\na,1kg\n", "line 2: in start, '1kg' is not a number"),
        (parse_bounds, "0,1\n0,\n0,2\n", "line 2: expected 2 values, but found 1"),
        (parse_bounds, "0,1,2\n", "a lower and an upper bound"),
        (parse_bounds, "0,1\n3,2\n", "line 2: the lower bound 3 is above"),
    ],
)
def test_faults_are_named(parse, text, message):
    with pytest.raises(ValueError, match=f"file.csv.*{message}"):
        parse(TextFile("file.csv", text))
