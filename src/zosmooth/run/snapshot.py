"""A run as a file: its result so far, and all that is needed to go on."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from zosmooth._checks import positive, whole
from zosmooth._types import Array
from zosmooth._version import __version__
from zosmooth.objectives.reader import Layout
from zosmooth.run import format_1
from zosmooth.run.identity import Facts, difference, facts, problem_facts
from zosmooth.run.journal import Journal
from zosmooth.run.ledger import Best, Ledger, blank_lines
from zosmooth.run.loop import Position, Run
from zosmooth.run.report import best_so_far, report
from zosmooth.run.result import Result
from zosmooth.run.setup import Setup
from zosmooth.schemes.ends import OPENING_CALLS
from zosmooth.state import Status
from zosmooth.storage import archive
from zosmooth.storage.codec import Decoder, Encoder

_CHANGED = (
    "The default method has changed since the checkpoint was written. The new one goes on from the "
    "answer so far, with the counts and the history kept. It drops any unfinished round."
)
_OTHER_RUN = "it is the checkpoint of a run with {}. To start afresh, name another file"

_SAME = 1e-6
"""A constraint may change by this share, or by its square, when another machine works it out."""


class _Outdated(Exception):
    """The stored state is that of another release's default."""


def save_run(path: Path, run: Run, problem: Facts) -> None:
    encode, ledger = Encoder(), run.ledger
    layout, answer = run.setup.goal.reader.layout, best_so_far(run)
    rest = {
        "elapsed": run.elapsed,
        "tol": run.setup.task.tol,
        "explore": run.setup.task.explore,
        "layout": layout and tuple(layout),
        "best": ledger.best and tuple(ledger.best),
        "answer": answer and tuple(answer),
        "paid": run.journal.paid(),
        "handed": run.journal.handed(),
        "source": run.setup.source,
        "formulas": run.setup.goal.formulas_at_start,
        "position": replace(run.position, inner=None),
    }
    header = {
        "result": encode(report(run).stored()),
        "problem": problem,
        "run": encode(rest),
        "scheme": facts(scheme=run.scheme),
        "state": encode(run.position.inner),
    }
    archive.write(path, header, encode.arrays)


def load_run(path: Path, setup: Setup) -> tuple[Run, str]:
    """The run in the file, with the budget and width of `setup`, and the source that f had."""
    header, arrays = archive.read(path)
    decode = Decoder(arrays)
    with archive.reading(path):
        if "run" not in header:
            raise ValueError("it is a saved result, which cannot be resumed. Start from its x")
        result, rest = Result.restored(decode(header["result"])), decode(header["run"])
        seed = whole("its seed", result["seed"], least=0)
        if not setup.seed_given:
            setup = replace(setup, seed=seed)
        stored, relabelled = header["problem"] | {"seed": seed}, None
        setup = format_1.in_stored_units(setup, stored)
        if header["format"] == 1:
            setup = format_1.at_stored_price(setup, stored)
            stored, rest = format_1.IMPLIED | stored, format_1.with_rows(rest, result, setup)
            relabelled = partial(format_1.with_one_label, setup.task.nodes)
        differs = difference(stored, problem_facts(setup) | {"seed": setup.seed})
        if differs:
            raise ValueError(_OTHER_RUN.format(differs))
        position, ledger = rest["position"], _ledger(result, rest, setup.goal.limited)
        setup.goal.reader.layout = rest["layout"] and Layout(*rest["layout"])
        paid = {key: (a, b) for key, (a, b) in rest["paid"].items()}
        journal = Journal(paid, relabelled, rest.get("handed", {}))
        elapsed = positive("its time", rest["elapsed"], or_zero=True)
        finer, kept = setup.task.tol < rest.get("tol", 0.0), False
        other_aim = setup.task.explore != rest.get("explore", False)
        try:
            position = replace(position, inner=_scheme_state(header, decode, setup, position))
        except _Outdated:
            if not (kept := _is_finished(result, setup, position, finer or other_aim)):
                warnings.warn(_CHANGED, stacklevel=2)
            position = _reopened(setup, position, ledger, rest["answer"])
        _check(setup, position, ledger)
        _check_formulas(setup, rest.get("formulas"), ledger.best)
        ended = position.inner is not None and position.inner.status != Status.RUNNING
        if (ended and finer) or other_aim:
            position = _reopened(setup, position, ledger, rest["answer"])
        run = Run(setup, position, journal, ledger, elapsed)  # replaying tries the state too
        run.recorder.resume(result.get("evaluations"), result.get("failures", {}))
        if kept:
            run.keep(result)
        return run, rest.get("source", "")


def _is_finished(result: Result, setup: Setup, position: Position, wants_more: bool) -> bool:
    """Whether a run of another release's default has its verdict, or has no room for a step."""
    ends = OPENING_CALLS + setup.reserve(position.feedback, setup.scheme(position.feedback))
    if setup.budget - result.nfev <= ends and result.status == Status.BUDGET:
        return True
    verdicts = Status.CONVERGED, Status.FLAT, Status.UNBOUNDED, Status.DIVERGED
    return result.status in verdicts and not wants_more


def _ledger(result: dict[str, Any], rest: dict[str, Any], limited: bool) -> Ledger:
    rows = blank_lines(len(result["history"]), limited)
    for name in rows.dtype.names or ():
        rows[name] = result["history"][name]
    nfev, nfail, nterms = (
        whole(f"its {name}", result[name], least=0) for name in ("nfev", "nfail", "nterms")
    )
    return Ledger(rows, nfev, nfail, nterms, len(rows), rest["best"] and Best(*rest["best"]))


def _check(setup: Setup, position: Position, ledger: Ledger) -> None:
    states = [position] if position.inner is None else [position, position.inner]
    points = [state.x for state in states] + ([ledger.best.x] if ledger.best else [])
    counts = position.steps, position.nit, position.spent
    if not (
        all(x.shape == setup.variables.free.shape and x.dtype.kind == "f" for x in points)
        and (not ledger.best or ledger.best.row.shape == (setup.goal.meaning().width,))
        and all(state.status in set(Status) for state in states)
        and all(isinstance(count, int) and 0 <= count < 2**63 for count in counts)
        and all(isinstance(number, float) for number in (position.value, position.noise))
        and position.feedback in (setup.task.feedback, "noisy")
    ):
        raise ValueError("it is damaged")


def _check_formulas(setup: Setup, at_start: Array | None, best: Best | None) -> None:
    """Constraints cost no call, so they are worked out again at x0 and at the best point."""
    if at_start is None:
        return
    points, old = [setup.variables.start], [at_start]
    if best:
        points.append(best.x)
        old.append(best.row[setup.goal.meaning().limited][-len(at_start) :])
    new, sizes = setup.goal.formulas_at(np.array(points)), np.abs(old).max(axis=0)
    with np.errstate(invalid="ignore"):
        if (np.abs(new - old) > _SAME * (sizes + _SAME)).any():
            raise ValueError(_OTHER_RUN.format("other constraints"))


def _scheme_state(header: dict[str, Any], decode: Decoder, setup: Setup, position: Position) -> Any:
    if setup.method or header["release"] == __version__ or not setup.task.freedom:
        return decode(header["state"])
    with suppress(ValueError):
        if not difference(header["scheme"], facts(scheme=setup.scheme(position.feedback))):
            return decode(header["state"])
    raise _Outdated


def _reopened(setup: Setup, position: Position, ledger: Ledger, answer: Any) -> Position:
    """The position from which a scheme starts anew, at the answer so far."""
    x = setup.task.domain.project(position.x)
    if answer:  # it may come from an unfinished round, which the ledger has not seen
        ledger.best = Best(*answer)
        x = ledger.best.x
    return replace(position, x=x, inner=None, spent=ledger.nfev)
