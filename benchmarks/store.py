"""Results as data: a CSV file a suite, whose first line says where it was measured."""

import json
import os
import platform
import re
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
    "PyNomadBBO",
    "Py-BOBYQA",
    "optimagic",
    "coco-experiment",
)


def environment() -> dict[str, object]:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.processor()
    installed = {package.name: package.version for package in metadata.distributions()}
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
    versions = ", ".join(f"{name} {version}" for name, version in found["versions"].items())
    return f"<sub>`python -m benchmarks {file.stem}` on {found['machine']}; {versions}.</sub>"


def load(file: Path) -> pd.DataFrame:
    header(file)
    return pd.read_csv(file, skiprows=1)


def save(file: Path, rows: pd.DataFrame, merge: bool) -> None:
    """Write the rows. With `merge`, stored rows of other problems and solvers are kept."""
    keys = [key for key in ("problem", "solver") if key in rows]
    if merge and keys and file.exists():
        stored = load(file)
        replaced = pd.MultiIndex.from_frame(stored[keys]).isin(pd.MultiIndex.from_frame(rows[keys]))
        rows = pd.concat([stored[~replaced], rows])
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(".part")
    table = rows.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    draft.write_text(f"# {json.dumps(environment())}\n{table}")
    draft.replace(file)
