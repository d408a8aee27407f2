import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from zosmooth.objectives.program_output import parse_values


@pytest.mark.parametrize(
    "output",
    [
        "150",
        "  +150.  \r\n",
        "1.5D+02",
        "0.15d3\n\n",
        "0.15+003",
        "\ufeff1.5E2\n",
        "Simulator 2.1\n-------\n- - -\n1-100\nstep 1 of 2\r\n150\r\nDone in 3 s",
    ],
)
def test_the_value_is_found(output):
    assert parse_values(output, 1) == [150]


@pytest.mark.parametrize("word", ["nan", "NaN", "-", "-nan", "-nan(ind)", "NA"])
def test_undefined_values_keep_their_place_in_a_block(word):
    first, second, third = parse_values(f"1\n{word}\n3\n", 3)
    assert (first, third) == (1, 3)
    assert math.isnan(second)


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_values_are_read_back_exactly(values):
    assert parse_values("\n".join(map(repr, values)), len(values)) == values


@pytest.mark.parametrize(
    ("output", "count", "message"),
    [
        ("1.5 -0.2 3\n", 1, "3 outputs.*with limits"),
        ("1.5 -\n", 1, "2 outputs"),
        ("1.5\n-0.2\n", 1, "2 lines of numbers for 1 point.*Give limits"),
        ("1,5\n", 1, "decimal comma"),
        ("cost = 1.5\n", 1, "0 value.*stand alone"),
        ("1\n2\n", 3, r"2 value\(s\) for 3 point"),
        ("1_000\n", 1, "0 value"),
        ("", 1, "0 value"),
    ],
)
def test_output_that_could_be_misread_is_refused(output, count, message):
    with pytest.raises(ValueError, match=message):
        parse_values(output, count)
