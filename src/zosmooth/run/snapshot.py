"""A run as a file: its result so far, and all that is needed to go on."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zosmooth._checks import positive, whole
from zosmooth.run.identity import Facts, difference, facts, problem_facts
from zosmooth.run.journal import Journal
from zosmooth.run.ledger import HISTORY, Ledger
from zosmooth.run.loop import Position, Run
from zosmooth.run.report import report
from zosmooth.run.setup import Setup
from zosmooth.state import Status
from zosmooth.storage import archive
from zosmooth.storage.codec import Decoder, Encoder

_CHANGED = (
    "The default method has changed since the checkpoint was written. The new one goes on from the "
    "answer so far, with the counts and the history kept."
)


class _Outdated(Exception):
    """The stored state is that of another release's default."""


def save_run(path: Path, run: Run, problem: Facts) -> None:
    encode, ledger = Encoder(), run.ledger
    rest = {
        "elapsed": run.elapsed,
        "tol": run.setup.task.tol,
        "best_x": ledger.best_x,
        "best_value": ledger.best_value,
        "paid": run.journal.paid(),
        "position": replace(run.position, inner=None),
    }
    header = {
        "result": encode(dict(report(run))),
        "problem": problem,
        "run": encode(rest),
        "scheme": facts(scheme=run.scheme),
        "state": encode(run.position.inner),
    }
    archive.write(path, header, encode.arrays)


def load_run(path: Path, setup: Setup) -> Run:
    """The run in the file, with the budget and width of `setup`."""
    header, arrays = archive.read(path)
    decode = Decoder(arrays)
    with archive.reading(path):
        if "run" not in header:
            raise ValueError("it is a saved result, which cannot be resumed. Start from its x")
        result, rest = decode(header["result"]), decode(header["run"])
        seed = whole("its seed", result["seed"], least=0)
        if not setup.seed_given:
            setup = replace(setup, seed=seed)
        setup = _in_stored_units(setup, header["problem"])
        given = problem_facts(setup) | {"seed": setup.seed}
        differs = difference(header["problem"] | {"seed": seed}, given)
        if differs:
            raise ValueError(
                f"it is the checkpoint of a run with {differs}. To start afresh, name another file"
            )
        position, ledger = rest["position"], _ledger(result, rest)
        paid = {key: (values, known) for key, (values, known) in rest["paid"].items()}
        journal, elapsed = Journal.of(paid), positive("its time", rest["elapsed"], or_zero=True)
        try:
            position = replace(position, inner=_scheme_state(header, decode, setup, position))
        except _Outdated:
            warnings.warn(_CHANGED, stacklevel=2)
            position = _reopened(setup, position, ledger, result)
        _check(setup, position, ledger)
        ended = position.inner is not None and position.inner.status != Status.RUNNING
        if ended and setup.task.tol < rest.get("tol", 0.0):
            position = _reopened(setup, position, ledger, result)
        return Run(setup, position, journal, ledger, elapsed)  # replaying tries the state too


def _in_stored_units(setup: Setup, stored: Facts) -> Setup:
    """A run that release 0.1 began goes on in the units that it chose."""
    earlier = setup.in_variables(setup.variables.earlier or setup.variables)
    return setup if difference(stored, problem_facts(earlier)) else earlier


def _ledger(result: dict[str, Any], rest: dict[str, Any]) -> Ledger:
    rows = np.zeros(len(result["history"]), HISTORY)
    for name in result["history"].dtype.names:
        rows[name] = result["history"][name]
    nfev, nfail, nterms = (
        whole(f"its {name}", result[name], least=0) for name in ("nfev", "nfail", "nterms")
    )
    return Ledger(nfev, nfail, nterms, len(rows), rest["best_x"], float(rest["best_value"]), rows)


def _check(setup: Setup, position: Position, ledger: Ledger) -> None:
    states = [position] if position.inner is None else [position, position.inner]
    points = [state.x for state in states] + ([] if ledger.best_x is None else [ledger.best_x])
    counts = position.steps, position.nit, position.spent
    if not (
        all(x.shape == setup.variables.free.shape and x.dtype.kind == "f" for x in points)
        and all(state.status in set(Status) for state in states)
        and all(isinstance(count, int) and 0 <= count < 2**63 for count in counts)
        and all(isinstance(number, float) for number in (position.value, position.noise))
        and position.feedback in (setup.task.feedback, "noisy")
    ):
        raise ValueError("it is damaged")


def _scheme_state(header: dict[str, Any], decode: Decoder, setup: Setup, position: Position) -> Any:
    if setup.method or header["release"] == archive.RELEASE or not setup.task.freedom:
        return decode(header["state"])
    with suppress(ValueError):
        if not difference(header["scheme"], facts(scheme=setup.scheme(position.feedback))):
            return decode(header["state"])
    raise _Outdated


def _reopened(setup: Setup, position: Position, ledger: Ledger, result: dict[str, Any]) -> Position:
    """The position from which a scheme starts anew, at the answer so far."""
    x = setup.task.domain.project(position.x)
    if ledger.best_x is not None and not result["estimated"]:
        # The answer may come from an unfinished round, which the ledger has not seen.
        x = ledger.best_x = setup.variables.from_user(np.ravel(result["x"]))
        ledger.best_value = float(result["fun"])
    return replace(position, x=x, inner=None, spent=ledger.nfev)
