"""A report's content, as tables of plain text that each medium lays out in its own way."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.analysis.request import REPEATS
from zosmooth.calls.evaluations import Evaluations
from zosmooth.reporting.effects import Effect, effects
from zosmooth.run.display import (
    by_name,
    calls_of,
    gain_of,
    one_line,
    range_of,
    rounded,
    shown,
    value_of,
    with_error,
)
from zosmooth.run.front import Front
from zosmooth.run.result import Result
from zosmooth.schemes.estimates import SUPPORTED

MOST_ROWS, MOST_IDLE = 200, 20
"""Of a table; and of outputs that are clear of their limits, beyond which arrays are left out."""

ACTIVE = 1e-4
"""A bound or a limit is active within this share of the spread of the calls."""

NEAR = 3 * SUPPORTED
"""A noisy output is near its limit within so many standard errors, as the answer keeps a margin."""

_SHARES = 0.0, 0.1, 0.25, 0.5, 0.75, 1.0
"""Of the calls, at which progress is listed."""


class Table(NamedTuple):
    """`bars`, if there are any, have a length from 0 to 1 for each row."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    remark: str = ""
    bars: Sequence[float] = ()


def tables(result: Result) -> list[Table]:
    calls = result.get("evaluations")
    if isinstance(result, Front):
        found = [_front(result), _run(result)]
    elif calls is None:
        remark = "The file has no record of the calls, and so none of the bounds or the limits."
        rows = [row for name in ("x", "y", "outputs") for row in by_name(name, result.get(name))]
        found = [Table("Answer", (), rows, remark)]
    else:
        found = [_variables(result, calls), _limits(result, calls), _effects(result, calls)]
    if not isinstance(result, Front):
        found = [_outcome(result), *found, _minima(result), _run(result), _progress(result)]
    failures = [(f"{count:,}", one_line(why)) for why, count in result.get("failures", {}).items()]
    found.append(Table("Failed calls", ("calls", "cause"), failures))
    return [_cut(table) for table in found if table.rows or table.remark]


def answer_of(result: Result, calls: Evaluations) -> Array:
    """Its numbers."""
    return calls.space.read({"x": result.x, "y": result.y} if "y" in result else result.x)[0]


def _front(front: Front) -> Table:
    header, *rows = front.cells(MOST_IDLE) or [[]]
    remark = f"{one_line(front.message)} It has {len(front.fun):,} design(s)."
    return Table(
        "Front",
        header,
        rows,
        remark + f" These {len(rows)} are spread along it." * (len(rows) < len(front.fun)),
    )


def _outcome(result: Result) -> Table:
    rows = [("f(x)", value_of(result, digits=10)), *gain_of(result)]
    return Table("Result", (), [*rows, ("status", one_line(result.message))])


def _run(result: Result) -> Table:
    seconds = float(result.history["time"][-1]) if len(result.history) else 0.0
    time = f"{seconds:.3g} s" if seconds < 600 else str(timedelta(seconds=round(seconds)))
    rows = [
        ("calls", f"{calls_of(result)} in {result.rounds:,} rounds and {time}"),
        ("method", one_line(result.method)),
        ("seed", str(result.seed)),
    ]
    return Table("Run", (), rows)


def _minima(result: Result) -> Table:
    def point(x: Any) -> str:
        if not isinstance(x, dict):
            return shown(x, 4)
        return ", ".join(f"{one_line(name)} = {shown(each, 4)}" for name, each in x.items())

    rows = [(shown(each["fun"]), point(each["x"])) for each in result.get("minima", ())]
    return Table("Distinct minima", ("f", "x"), rows)


def _progress(result: Result) -> Table:
    history = result.history
    if np.isfinite(result.get("gain", np.nan)):  # half of the closing round was at x0
        history = history[: _closing_round(result)]
    if not len(history):
        return Table("Progress", (), ())
    best = bool(np.isfinite(history["fun"]).any())
    places = np.unique(history["nfev"].searchsorted(np.multiply(_SHARES, history["nfev"][-1])))
    columns = {"best f": "fun"} if best else {"mean of the round": "probe_mean"}
    columns |= {"violation": "maxcv"} if best and "broken" in result else {}
    rows = [
        (f"{line['nfev']:,}", f"{line['rounds']:,}", *(f"{line[c]:.8g}" for c in columns.values()))
        for line in history[places]
    ]
    return Table("Progress", ("calls", "rounds", *columns), rows)


def _closing_round(result: Result) -> int:
    """Its place in the history. Errors and effects are measured after it."""
    calls = result.get("evaluations")
    if calls is None or len(calls) < result.nfev:
        return -1
    at_start = (calls.numbers == calls.numbers[0]).all(axis=1)
    return int(calls.columns["round"][at_start].max()) - 1 or -1


def _variables(result: Result, calls: Evaluations) -> Table:
    space, answer = calls.space, answer_of(result, calls)
    (low, high), x = space.box, space.coordinates(answer)
    spread = np.ptp(space.coordinates(np.vstack([calls.numbers, answer])), axis=0)
    whole_run = len(calls) == result.nfev > 0  # or else the first call is not the start
    starts = space.cells(calls.numbers[:1])[0] if whole_run else [""] * len(x)
    rows = []
    for i, (label, value) in enumerate(
        zip(space.labels, space.cells(answer[None])[0], strict=True)
    ):
        sides = space.low[i], space.high[i]
        extent = range_of(
            *(int(side) if space.whole[i] and abs(side) < math.inf else side for side in sides)
        )
        state = _side(x[i], low[i], high[i], ACTIVE * spread[i], "bound")
        if label in space.options:
            first, *_, last = space.options[label] * 2
            count = f"{len(space.options[label])} choices"
            extent = count if space.unordered[i] else f"{count}, {shown(first)} to {shown(last)}"
            state *= not space.unordered[i]
        state = "fixed" if low[i] == high[i] else state
        rows.append((one_line(label), shown(value), shown(starts[i]), extent, state))
    headings = "variable", "value", "start", "range", ""
    if not (found := result.get("uncertainty")):
        return Table("Answer", headings, rows)
    errors = zip(
        rows, np.sqrt(found.covariance.diagonal()), *found.ends(0.95), found.notes, strict=True
    )
    cells = [
        (name, value, *_error_cells(error, low, high), start, extent, state or note)
        for (name, value, start, extent, state), error, low, high, note in errors
    ]
    wider = (*headings[:2], "error", "95% interval", *headings[2:])
    return Table("Answer", wider, cells, " ".join(found.remarks()))


def _error_cells(error: float, low: float, high: float) -> tuple[str, str]:
    if not error < math.inf:
        return "undetermined" * bool(error > 0), ""
    digits = 2 + int(np.clip(np.log10(max(abs(low), abs(high)) / (error or 1.0) + 1), 1, 14))
    return rounded(error), f"{low:.{digits}g} to {high:.{digits}g}"


def _limits(result: Result, calls: Evaluations) -> Table:
    broken, rows = dict(result.get("broken", {})), []
    if calls.layout and (outputs := result.get("outputs")) is not None:
        values, slacks = _flat(outputs), _slacks(calls)
        errors = np.nan_to_num(_flat(result.get("outputs_stderr", 0 * values)))
        for label, value, error, (low, high), slack in zip(
            calls.layout.labels(), values.tolist(), errors, calls.limits.T, slacks, strict=True
        ):
            state = _side(value, low, high, slack, "limit") if low < high else "met"
            if error and low < high:
                room = min(high - value, value - low) / error
                near = _side(value, low, high, NEAR * error, "limit").replace("at", "near", 1)
                state = near if room >= SUPPORTED else "too near its limit to tell"
            state = f"broken by {broken.pop(label):.3g}" if label in broken else state
            rows.append((one_line(label), with_error(value, error), range_of(low, high), state))
    rows += [(one_line(label), "", "", f"broken by {by:.3g}") for label, by in broken.items()]
    idle, remark = {row for row in rows if not row[-1] and row[0].endswith("]")}, ""
    if len(idle) > MOST_IDLE:
        remark = f"{len(idle):,} entries of arrays are clear of their limits, and are left out."
        rows = [row for row in rows if row not in idle]
    prices = {one_line(label): each for label, each in result.get("multipliers", {}).items()}
    rows += [(name, "", "", "active") for name in prices.keys() - {row[0] for row in rows}]
    if prices:
        remark += " The last column has what f gains for each unit by which a limit is relaxed."
    elif any(row[-1].startswith("at its") for row in rows):
        remark += " To see what relaxing a limit would gain, relax it and give this run as known."
    priced = [(*row, _price(prices.get(row[0]), row[2])) for row in rows]
    return Table(
        "Outputs", ("output", "value", "limits", "", "gain" * bool(prices)), priced, remark.strip()
    )


def _price(multiplier: float | None, limits: str) -> str:
    if multiplier is None:
        return ""
    if limits.startswith("exactly"):
        return f"f changes by {multiplier:+.3g} if it is raised"
    return f"{abs(multiplier):.3g}"


def _flat(outputs: Any) -> Array:
    parts = outputs.values() if isinstance(outputs, dict) else [outputs]
    return np.concatenate([np.empty(0), *map(np.ravel, parts)])


def _slacks(calls: Evaluations) -> Array:
    """Within which each limit is active."""
    limited = calls.limited[np.isfinite(calls.values)]
    if len(limited) < 2:
        return np.zeros(limited.shape[1])
    return ACTIVE * np.subtract(*np.percentile(limited, [95, 5], axis=0))


def _effects(result: Result, calls: Evaluations) -> Table:
    title = "Which variables matter"
    if "y" in result or "nodes" in result:
        return Table(title, (), ())
    answer, space = answer_of(result, calls), calls.space
    found = effects(calls, answer, noisy=result.estimated)
    largest = max((abs(each.change) for each in found if each.clear), default=0.0) or 1.0
    unknown = int((space.low < space.high).sum()) - len(found)
    remark = "The change in f when one variable moves and the others stay at the answer."
    remark += " The true change is within the +/- 99 times in 100." * bool(
        result.estimated and found
    )
    if unknown > 0:
        remark += f" No call shows that for {unknown:,} of the variables. To measure it, run again"
        more = 2 * (unknown + len(found)) * (REPEATS if result.estimated else 1)
        remark += f" with --effects, the same checkpoint, and room for {more:,} more calls."
    rows = [tuple(_effect_cells(each, calls, answer)) for each in found]
    bars = [abs(each.change) / largest * each.clear for each in found]
    return Table(title, ("variable", "moved to", "change in f", "evidence"), rows, remark, bars)


def _effect_cells(effect: Effect, calls: Evaluations, answer: Array) -> Iterator[str]:
    moved = answer.copy()
    moved[effect.place] = effect.moved
    yield one_line(calls.space.labels[effect.place])
    yield shown(calls.space.cells(moved[None])[0][effect.place], 4)
    yield f"{effect.change:+.3g}" + f" +/- {effect.error:.2g}" * bool(effect.error)
    if effect.error:
        yield "several calls" + "; unclear" * (not effect.clear)
        return
    (low, high), outputs = calls.limits, calls.limited[effect.call]
    slack = ACTIVE * np.abs(outputs)
    labels = np.array(calls.layout.labels() if calls.layout else [], dtype=object)
    breaks = labels[(outputs < low - slack) | (outputs > high + slack)]
    more = f" and {len(breaks) - 1} more" * (len(breaks) > 1)
    yield f"a call; breaks {one_line(breaks[0])}{more}" if len(breaks) else "a call"


def _side(value: float, low: float, high: float, slack: float, what: str) -> str:
    side = "lower" if value <= low + slack else "upper" if value >= high - slack else ""
    return side and f"at its {side} {what}"


def _cut(table: Table) -> Table:
    """Of too many rows, those with a word on their state come first."""
    if (more := len(table.rows) - MOST_ROWS) <= 0:
        return table
    state = table.headings.index("") if "" in table.headings else -1
    rows = sorted(table.rows, key=lambda row: not row[state])[:MOST_ROWS]
    remark = f"{table.remark} {more:,} more rows are left out.".strip()
    return table._replace(rows=rows, remark=remark, bars=table.bars[:MOST_ROWS])
