"""Ready-made objectives, and the readers of the files that hold their data."""

from zosmooth.problems.datasets import Dataset, read_dataset
from zosmooth.problems.losses import Hinge, LeastAbsoluteDeviations

__all__ = ["Dataset", "Hinge", "LeastAbsoluteDeviations", "read_dataset"]
