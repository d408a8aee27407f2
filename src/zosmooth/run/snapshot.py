"""A run as a file: its result so far, its table, and its scheme's state."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zosmooth._checks import whole
from zosmooth.calls.entry import Saved
from zosmooth.calls.history import History
from zosmooth.calls.records import Records
from zosmooth.calls.table import Table
from zosmooth.evaluation.pending import Pending
from zosmooth.objectives.reader import Layout
from zosmooth.run import migrations
from zosmooth.run.identity import Facts, check_formulas, check_problem, difference, facts
from zosmooth.run.loop import Run
from zosmooth.run.position import Position
from zosmooth.run.report import answer_of, report
from zosmooth.run.result import Result
from zosmooth.run.resuming import Ending, resumed
from zosmooth.run.setup import Setup
from zosmooth.schemes.base import Scheme
from zosmooth.state import State, Status
from zosmooth.storage import archive
from zosmooth.storage.codec import Decoder, Encoder
from zosmooth.strategies.choice import STATE_VERSION

_OF_TABLE = "best", "stray", "calibration", "owed", "latest_error"


def save_run(path: Path, run: Run, problem: Facts) -> None:
    encode, table, layout = Encoder(), run.table, run.setup.goal.reader.layout
    rest = {
        "elapsed": run.elapsed,
        "ending": tuple(Ending.of(run)),
        "layout": layout and tuple(layout),
        "source": run.setup.source,
        "formulas": run.setup.goal.formulas_at_start,
        "position": replace(run.position, inner=None),
        "answer": (run.kept or answer_of(run)).x,
        **{name: getattr(table, name) for name in _OF_TABLE},
        "stray": table.answer,
        "causes": list(table.failures),
        "records": table.records.lines[: table.records.unlisted],  # the result has the others
        "pending": table.pending.stored(),
        "rounds": {name: tuple(saved) for name, saved in table.unfinished().items()},
    }
    header = {
        "result": encode(report(run).stored()),
        "problem": problem,
        "run": encode(rest),
        "scheme": _facts(run.scheme),
        "state": encode(run.position.inner),
    }
    archive.write(path, header, encode.arrays)


def save_source(path: Path, source: str) -> None:
    """Note another command line in the file of a finished run, which is otherwise left as it is."""
    header, arrays = archive.read(path)
    header["run"]["dict"]["source"] = source
    archive.write(path, header, arrays)


def load_run(path: Path, setup: Setup) -> tuple[Run, str]:
    """The run in the file, with the budget and width of `setup`, and the source that f had."""
    header, arrays = archive.read(path)
    decode = Decoder(arrays)
    with archive.reading(path):
        if "run" not in header:
            raise ValueError("it is a saved result, which cannot be resumed. Start from its x")
        result, rest = Result.restored(decode(header["result"])), decode(header["run"])
        seed = whole("its seed", result["seed"], least=0)
        setup = setup if setup.seed_given else replace(setup, seed=seed)
        setup, problem, rest = migrations.upgraded(header, decode, result, rest, setup)
        check_problem({"maximize": False} | problem | {"seed": seed}, setup)
        setup.goal.reader.layout = rest["layout"] and Layout(*rest["layout"])
        position, table = rest["position"], _table(result, rest, setup)
        _check(position, table, setup)
        check_formulas(rest["formulas"], table.best, setup)

        def state() -> State | None:
            scheme = _facts(setup.scheme(position.feedback))
            if header["state"] and not setup.method and difference(header["scheme"], scheme):
                raise ValueError("its method has changed")
            inner = decode(header["state"])
            _check(replace(position, inner=inner), table, setup)
            return inner

        return resumed(setup, position, table, state, result, rest), rest["source"]


def _facts(scheme: Scheme | None) -> Facts:
    """A default's stored state is used only by the scheme with these facts."""
    of_minimising = type(scheme).__module__.startswith("zosmooth.strategies")
    return facts(scheme=scheme, version=STATE_VERSION if of_minimising else 0)


def _table(result: Result, rest: dict[str, Any], setup: Setup) -> Table:
    table = Table(setup.goal, setup.ranks_points and rest["position"].feedback == "exact")
    for name in _OF_TABLE:
        setattr(table, name, rest[name])
    table.nfev, table.nfail = (whole(f"its {n}", result[n], least=0) for n in ("nfev", "nfail"))
    table.failures.update({cause: result["failures"][cause] for cause in rest["causes"]})
    table.history = History(setup.goal, result["history"])
    listed = [calls.table] if (calls := result.get("evaluations")) else []
    if lines := [rest["records"]] * bool(len(rest["records"])) + listed:
        table.records = Records(setup.goal, np.concatenate(lines))
    table.saved = {name: Saved(*saved) for name, saved in rest["rounds"].items()}
    table.pending = Pending.restored(rest["pending"]) if "pending" in rest else table.pending
    table.as_saved = rest.get("as_saved")
    return table


def _check(position: Position, table: Table, setup: Setup) -> None:
    points = [each for each in (table.best, table.stray, *position.minima) if each]
    states = [each for each in (position, position.inner, *points) if each is not None]
    counts = position.steps, position.nit, position.spent, table.owed + table.nfev
    if not (
        all(s.x.shape == setup.variables.free.shape and s.x.dtype.kind == "f" for s in states)
        and all(point.row.shape == (table.meaning.width,) for point in points)
        and all(state.status in set(Status) for state in states)
        and all(isinstance(count, int) and 0 <= count < 2**63 for count in counts)
        and position.feedback in (setup.task.feedback, "noisy")
        and all(
            rows.shape[:-1] == states.shape == (int(name.split("-")[-2]),)
            and (rows.dtype.name, states.dtype.name) == ("float64", "int8")
            for name, (rows, states, _) in table.saved.items()
        )
    ):
        raise ValueError("it is damaged")
