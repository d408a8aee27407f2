"""The grid of panels in which a report draws one plot for each variable."""

import math
from typing import TYPE_CHECKING, Any

from zosmooth._extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, MOST_DOTS, COLUMNS = 24, 3000, 3


def panels(count: int, size: tuple[float, float]) -> tuple["Figure", Any]:
    """A figure, and so many axes of this size in inches."""
    rows, columns = math.ceil(count / COLUMNS), min(count, COLUMNS)
    figure, grid = require("matplotlib.pyplot", "plot").subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        squeeze=False,
        layout="constrained",
    )
    for place, axes in enumerate(grid.flat):
        axes.set_visible(place < count)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid.flat[:count]
