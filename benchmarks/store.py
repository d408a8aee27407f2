"""Results as data: a CSV file a suite, whose first line says where it was measured."""

import json
import os
import platform
import re
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import pandas as pd

FORMAT = 1
RESULTS = Path(__file__).with_name("results")
PACKAGES = (
    "zosmooth",
    "numpy",
    "scipy",
    "cma",
    "cmaes",
    "PyNomadBBO",
    "Py-BOBYQA",
    "DFO-LS",
    "optimagic",
    "optiprofiler",
    "coco-experiment",
    "simoptlib",
    "PyBADS",
    "optuna",
)


def environment() -> dict[str, object]:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.processor()
    found = reversed(list(metadata.distributions()))  # the first on the path is the one in use
    installed = {package.name: package.version for package in found}
    return {
        "format": FORMAT,
        "machine": f"{processor}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {"Python": platform.python_version()}
        | {name: installed[name] for name in PACKAGES if name in installed},
    }


def header(file: Path) -> dict[str, object]:
    with file.open() as lines:
        found = json.loads(lines.readline().removeprefix("#"))
    if found["format"] != FORMAT:
        raise ValueError(f"{file} has format {found['format']}, but only {FORMAT} can be read.")
    return found


def provenance(file: Path) -> str:
    found = header(file)
    release = found["versions"]["zosmooth"]
    return f"<sub>`python -m benchmarks {file.stem}`, zosmooth {release}, {found['machine']}.</sub>"


def load(file: Path) -> pd.DataFrame:
    header(file)
    return pd.read_csv(file, skiprows=1)


def runs_in(file: Path) -> frozenset[tuple[str, str, int]]:
    """The problem, solver and seed of each stored run."""
    stored = load(file) if file.exists() else pd.DataFrame()
    return frozenset(
        zip(*(stored.get(key, ()) for key in ("problem", "solver", "seed")), strict=False)
    )


def save(file: Path, rows: pd.DataFrame, merge: Sequence[str] = ()) -> None:
    """Write the rows. Stored ones are kept if they differ from all in the columns `merge`."""
    keys = [key for key in merge if key in rows]
    if keys and file.exists():
        stored = load(file)
        replaced = pd.MultiIndex.from_frame(stored[keys]).isin(pd.MultiIndex.from_frame(rows[keys]))
        rows = pd.concat([stored[~replaced], rows])
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(".part")
    table = rows.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    draft.write_text(f"# {json.dumps(environment())}\n{table}")
    draft.replace(file)
