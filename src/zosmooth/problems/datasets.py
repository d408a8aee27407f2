"""Reading a data set."""

import os
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from zosmooth._extras import require


@dataclass(frozen=True)
class Dataset:
    """Examples read from a file."""

    features: Any
    targets: Any


def read_dataset(path: str | os.PathLike[str], *, rows: int | None = None) -> Dataset:
    """Read the first `rows` examples of a LIBSVM file."""
    features, targets = require("sklearn.datasets", "data").load_svmlight_file(os.fspath(path))
    return Dataset(sparse.csr_array(features)[:rows], targets[:rows])
