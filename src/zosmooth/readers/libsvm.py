"""The LIBSVM format: `label index:value index:value ...`, one example a line."""

import io
import re

import numpy as np
from scipy import sparse

from zosmooth._extras import require
from zosmooth._types import Array
from zosmooth.readers.text import TextFile

MAX_FEATURES = 10_000_000
"""The largest feature index. The optimiser keeps dense vectors of that length."""

_PAIR = re.compile(r"(?:qid|-?\d+):[^:]*")


def is_libsvm(file: TextFile) -> bool:
    """Whether most of the first lines are a label followed by index:value pairs."""
    lines = [line.partition("#")[0].split() for line in file.text[: 2**16].split("\n")]
    paired = [words for words in lines if len(words) > 1 and _PAIR.fullmatch(words[1])]
    # A time of day after a date, as in "2024-05-01 12:30,7.5", starts like a pair.
    examples = [words for words in paired if re.fullmatch(r"[-+]?[\w.]+(e[-+]\d+)?", words[0])]
    return 2 * len(examples) > sum(len(words) > 1 for words in lines)


def parse_libsvm(file: TextFile) -> tuple[sparse.csr_array, Array]:
    """The features and the targets. Indices count from 1, unless an index 0 occurs."""
    try:
        return _parse(file.text)
    except ValueError as error:
        cause = error

    # scikit-learn does not say where it failed. Halving finds the line at the cost of one reading.
    lines = file.text.split("\n")
    first, stop = 0, len(lines)
    while stop - first > 1:
        middle = (first + stop) // 2
        try:
            _parse("\n".join(lines[first:middle]))
            first = middle
        except ValueError as error:
            cause, stop = error, middle
    raise file.error(f"cannot read {lines[first][:40]!r} as LIBSVM: {cause}", first + 1)


def _parse(text: str) -> tuple[sparse.csr_array, Array]:
    load = require("sklearn.datasets", "data").load_svmlight_file
    too_wide = ValueError(f"a feature index is above the limit of {MAX_FEATURES:,}.")
    try:
        features, targets = load(io.BytesIO(text.encode()))
    except OverflowError:
        raise too_wide from None
    except ValueError as error:
        if "to unpack" in str(error):
            raise ValueError("an entry after the label is not index:value.") from None
        raise
    if features.shape[1] > MAX_FEATURES:
        raise too_wide
    if not (np.isfinite(features.data).all() and np.isfinite(targets).all()):
        raise ValueError("a value is NaN or infinite.")
    return sparse.csr_array(features), targets
