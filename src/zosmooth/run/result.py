"""What a run returns."""

from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from zosmooth._records import Listed, Named, Pair
from zosmooth.analysis.uncertainty import Uncertainty
from zosmooth.calls.evaluations import Evaluations
from zosmooth.run import display
from zosmooth.storage import archive
from zosmooth.storage.codec import Decoder, Encoder
from zosmooth.variables.space import plain

_EXPORTED: list[tuple[str, type]] = [
    *(
        (name, Named)
        for name in ("failures", "outputs", "outputs_stderr", "broken", "multipliers", "data")
    ),
    *((name, Pair) for name in ("iterate", "nodes")),
    ("minima", Listed),
]


class Result(OptimizeResult):  # type: ignore[misc]
    """A SciPy `OptimizeResult`.

    Attributes:
        x: the answer, in x0's form. For a deterministic f it is the best point evaluated; for a
            noisy one it is the method's own answer, never the luckiest sample.
        fun: f(x). If `estimated`, it is the mean of fresh calls at x, with standard error
            `stderr`. Until those are made at the end of the run, it is the default's running
            estimate, or NaN for a method that you name.
        gain, gain_stderr: only for the default under noise. How much better f is at x than at x0,
            by the same fresh calls, and the standard error of that.
        terms, outputs: with `loss` or `limits`, what f returned at x, or its mean under noise.
        outputs_stderr: the standard errors of those outputs, in their shape; 0 without noise.
        maxcv: the most by which x breaks a limit or a nonlinear constraint.
        broken: if there are any such, those that x breaks beyond their tolerance, and by how much.
        multipliers: if a run with limits has converged, for each active one the change in `fun`
            for each unit that it is raised. It is empty where the calls do not tell.
        uncertainty: if that was asked for, the errors of the fit: `stderr`, `interval(level)`,
            `covariance`, `correlation`, `undetermined`, `combinations`, `held` and `warnings`.
        minima: with `explore`, up to 100 distinct feasible minima, the best first, each a dict with
            `x` and `fun`. Only the best is polished.
        iterate: the method's own current answer, which may never have been evaluated.
        nfev, nfail: the points evaluated, and how many of them gave no finite value.
        failures: how many calls failed, by cause.
        evaluations: a dict for each of the latest calls that fit in 16 MB; None above 1,000
            variables. It has `points`, `values`, `terms`, `outputs` and `to_frame()`.
        nterms: for a finite sum, the terms evaluated; otherwise 0.
        nit, rounds: the method's steps, and the sequential rounds of calls.
        nodes, communications, calls_per_node: only for a `Network`. Each node's own answer, the
            rounds of communication, and `nfev` shared among the nodes.
        success, status, message: whether the run converged or completed its plan, and why it ended.
        method, seed: what ran, and the seed that repeats it.
        history: a record array with a row for each round: `nfev`, `rounds`, `time` in seconds,
            `fun` (the best value so far; NaN if f is noisy), `probe_mean` (the mean of the
            round's values, which is not f at any point) and, with limits, the best point's `maxcv`.
    """

    def save(self, path: archive.FilePath) -> None:
        """Write every field to a file of plain data, which any later release can load."""
        encode = Encoder()
        archive.write(path, {"result": encode(self.stored())}, encode.arrays)

    @classmethod
    def load(cls, path: archive.FilePath) -> "Result":
        """Read a saved result, or the result so far from a checkpoint, even one in use."""
        header, arrays = archive.read(path)
        with archive.reading(path):
            return cls.restored(Decoder(arrays)(header["result"]))

    def stored(self) -> dict[str, Any]:
        """As plain data, in which an option that is an object becomes its name."""
        data = dict(self)
        for key in "x", "iterate":
            if key in data:
                data[key] = _plain_point(data[key])
        if "minima" in data:
            data["minima"] = [each | {"x": _plain_point(each["x"])} for each in data["minima"]]
        if isinstance(record := data.get("evaluations"), Evaluations):
            data["evaluations"] = record.stored()
        if "uncertainty" in data:
            data["uncertainty"] = data["uncertainty"].stored()
        return data

    @classmethod
    def restored(cls, data: dict[str, Any]) -> "Result":
        if isinstance(record := data.get("evaluations"), dict) and "table" in record:
            data = data | {"evaluations": Evaluations.restored(record)}
        if "uncertainty" in data:
            data = data | {"uncertainty": Uncertainty.restored(data["uncertainty"])}
        return cls.of(data)

    @classmethod
    def of(cls, fields: dict[str, Any]) -> "Result":
        """With fields that NumPy can save as they are. Evaluations that are None are left out."""
        if "objectives" in fields:  # its class, which needs this one, is known by its name alone
            return import_module("zosmooth.run.front").Front(fields).designed()
        result = cls(fields)
        for name, kind in _EXPORTED:
            if isinstance(result.get(name), kind.__base__):  # type: ignore[arg-type]
                result[name] = kind(result[name])
        if result.get("evaluations", ()) is None:
            del result["evaluations"]
        return result

    def __missing__(self, name: str) -> None:
        if name != "evaluations":
            raise KeyError(name)

    def __repr__(self) -> str:
        return display.as_text(self) if self.keys() >= display.NEEDED else super().__repr__()

    def _repr_html_(self) -> str | None:
        return display.as_html(self) if self.keys() >= display.NEEDED else None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or IPython would print it as a dict


def _plain_point(point: Any) -> Any:
    if not isinstance(point, dict):
        return point
    return {name: x if isinstance(x, np.ndarray) else plain(x) for name, x in point.items()}
