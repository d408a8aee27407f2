"""Finding the data files: in the user's folder, or else at their public source."""

import shutil
import sys
from pathlib import Path
from urllib.request import urlopen

from experiments.study import Study

LIBSVM = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets"
SOURCES = {
    "abalone_scale": f"{LIBSVM}/regression/abalone_scale",
    "a9a": f"{LIBSVM}/binary/a9a",
    "mnist.npz": "https://storage.googleapis.com/tensorflow/tf-keras-datasets/mnist.npz",
}


def locate(name: str, study: Study) -> Path:
    """The file of this name, plain or compressed. Nothing is downloaded if a folder was named."""
    folder = study.data or study.out / "data"
    for suffix in "", ".bz2", ".gz":
        if (path := folder / f"{name}{suffix}").is_file():
            return path
    if study.data:
        raise FileNotFoundError(f"{folder} has no {name}: get it from {SOURCES[name]}")
    return download(SOURCES[name], folder / name)


def download(url: str, path: Path) -> Path:
    """Fetch a file. It appears under its name only when it is whole."""
    print(f"downloading {url}", file=sys.stderr)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.part")
    try:
        with urlopen(url, timeout=60) as source, partial.open("wb") as file:
            shutil.copyfileobj(source, file)
            if file.tell() != int(source.headers.get("Content-Length", file.tell())):
                raise OSError("the transfer was cut short")
        return partial.replace(path)
    except OSError as error:
        raise OSError(
            f"could not download {url} ({error}): put {path.name} in a folder and pass --data"
        ) from error
    finally:
        partial.unlink(missing_ok=True)
