"""Numbers as people write them in the cells of a table."""

import math
import re
from collections.abc import Iterable

from zosmooth.readers.text import TextFile

_NUMBER = re.compile(
    r"[-+\u2212]?(?:(?:\d++(?:[.,]\d++)*+\.?|[.,]\d++)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE
)
_MISSING = re.compile(r"|[-?.]|-?nan|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_SUFFIXED = re.compile(r"([-+\u2212]?[\d.,]*\d\.?) ?([fpnu\xb5\u03bcmkKMGT]|(?i:meg))")
_POWERS = dict(
    zip("fpnu\xb5\u03bcmkKMGT", [-15, -12, -9, -6, -6, -6, -3, 3, 3, 6, 9, 12], strict=True)
)
_OTHER_MARK = {".": ",", ",": "."}
# By decimal mark: a number whose thousands are set apart by the other one, such as 1,234.5.
_GROUPED = {
    decimal: re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, other in _OTHER_MARK.items()
}


def is_number(cell: str) -> bool:
    """Whether the cell looks like a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or holds a placeholder such as NA or #DIV/0!."""
    return _MISSING.fullmatch(cell) is not None


def is_summary(cell: str) -> bool:
    """Whether the cell is a label such as Total."""
    return _SUMMARY.fullmatch(cell) is not None


def without_suffix(cell: str) -> str:
    """4.7n as 4.7e-9. As in SI, M is mega and m is milli; SPICE's meg is mega too."""
    match = _SUFFIXED.fullmatch(cell)
    return f"{match[1]}e{_POWERS.get(match[2], 6)}" if match else cell


def to_float(cell: str, decimal: str) -> float:
    """The cell's value, or NaN if it is not a number with this decimal mark."""
    other = _OTHER_MARK[decimal]
    if "_" in cell or (other in cell and not _GROUPED[decimal].fullmatch(cell)):
        return math.nan
    try:
        return float(cell.replace(other, "").replace(decimal, ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan


def why_not_a_number(cell: str, decimal: str) -> str:
    """The cause to give for a cell that has no finite value."""
    if is_missing(cell):
        return "the value is missing" + (f" ({cell!r})." if cell else ".")
    if math.isinf(to_float(cell, decimal)):
        return f"{cell[:40]!r} is not finite."
    if is_number(cell):
        return f"{cell[:40]!r} does not fit the decimal mark {decimal!r} of the file."
    return f"{cell[:40]!r} is not a number."


def find_decimal_mark(
    file: TextFile, cells: Iterable[tuple[int, str]], separator: str, given: str | None
) -> str:
    """Decide between decimal points and commas from (line, cell) pairs, unless one is `given`.

    The first number that can be read in only one way decides. If there is none, 1,234 is a
    decimal between semicolons and 1.234 is one elsewhere; the reverse is refused as ambiguous.
    """
    if given is not None:
        if given not in _OTHER_MARK:
            raise ValueError(f"The decimal mark must be '.' or ',', not {given!r}.")
        return given
    usual = "," if separator == ";" else "."
    doubt = None
    for line, cell in cells:
        if ("." in cell or "," in cell) and is_number(cell):
            fits = [mark for mark in ".," if not math.isnan(to_float(cell, mark))]
            if len(fits) == 1:
                return fits[0]
            if fits and usual not in cell:
                doubt = doubt or (line, cell)
    if doubt:
        line, cell = doubt
        raise file.error(
            f"{cell!r} could be a decimal or a number of thousands. "
            "Give the decimal mark with --decimal.",
            line,
        )
    return usual
