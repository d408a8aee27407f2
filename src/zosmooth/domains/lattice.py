"""Which variables take only whole multiples of a cell."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray


class Lattice(NamedTuple):
    """`cells` is 0 for a continuous variable. The values of an `unordered` one are mere labels."""

    cells: Array
    unordered: BoolArray
    zeros: Array
    """Where a variable whose ratios matter would have the value 0. NaN for the others."""

    @property
    def discrete(self) -> BoolArray:
        return self.cells > 0

    def snapped(self, x: Array, dither: Array | float = 0.0) -> Array:
        """The nearest legal point to x or to each row, after a shift by `dither` cells."""
        cells = np.where(self.discrete, self.cells, 1.0)
        return np.where(self.discrete, np.round(x / cells + dither) * cells, x) + 0.0
