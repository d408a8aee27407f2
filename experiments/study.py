"""One invocation of an experiment: its options, and the runs that it has finished."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

FORMAT = 1
Run = dict[str, np.ndarray]


class Study:
    """Keeps each finished run as a line of JSON, so that a command resumes and redraws for free."""

    def __init__(
        self,
        name: str,
        out: Path,
        *,
        quick: bool = False,
        data: Path | None = None,
        figures: Path | None = None,
    ) -> None:
        self.name = f"{name}-quick" if quick else name
        self.quick, self.data, self.out, self.figures = quick, data, out, figures or out
        self.seeds = range(1 if quick else 4)
        out.mkdir(parents=True, exist_ok=True)
        self._file = out / f"{self.name}.jsonl"
        self._runs = _read(self._file)

    def measure(self, run: Callable[..., dict[str, Any]], **settings: Any) -> Run:
        """The named numbers from `run(**settings)`, to five digits; computed unless stored."""
        key = _key(settings)
        if key not in self._runs:
            print(f"{self.name}: {key}", file=sys.stderr, flush=True)
            rounded = np.vectorize(lambda number: float(f"{number:.5g}"), otypes=[float])
            measured = {name: rounded(value).tolist() for name, value in run(**settings).items()}
            record = {"format": FORMAT, "settings": settings, "measured": measured}
            with self._file.open("a") as file:
                file.write(json.dumps(record, separators=(",", ":")) + "\n")
            self._runs[key] = measured
        return {name: np.array(value) for name, value in self._runs[key].items()}

    def repeat(self, run: Callable[..., dict[str, Any]], seeds: range, **settings: Any) -> Run:
        """`measure` for each seed, stacked along a first axis."""
        runs = [self.measure(run, **settings, seed=seed) for seed in seeds]
        shared = [name for name in runs[0] if all(name in each for each in runs)]
        return {name: np.stack([each[name] for each in runs]) for name in shared}

    def series(
        self, run: Callable[..., dict[str, Any]], varied: str, values: Any, **settings: Any
    ) -> Run:
        """Runs with seeds along the first axis and `values` along the second."""
        runs = [self.repeat(run, self.seeds, **settings, **{varied: each}) for each in values]
        return {name: np.stack([each[name] for each in runs], axis=1) for name in runs[0]}


def _key(settings: dict[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True)


def _read(path: Path) -> dict[str, dict[str, Any]]:
    """The stored runs. A last line that a killed process left unfinished is dropped."""
    if not path.exists():
        return {}
    *lines, unfinished = path.read_bytes().split(b"\n")
    try:
        records = [json.loads(line) for line in lines]
        if any(record["format"] != FORMAT for record in records):
            raise ValueError("another format")
    except (ValueError, KeyError, TypeError) as error:
        raise OSError(f"{path} does not hold runs in format {FORMAT}: move it away") from error
    if unfinished:
        with path.open("r+b") as file:
            file.truncate(path.stat().st_size - len(unfinished))
    return {_key(record["settings"]): record["measured"] for record in records}
