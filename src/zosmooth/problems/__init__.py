"""Ready-made objectives, and the readers of the files that hold their data."""

from zosmooth.problems.losses import Hinge, LeastAbsoluteDeviations
from zosmooth.readers.datasets import Dataset, read_dataset

__all__ = ["Dataset", "Hinge", "LeastAbsoluteDeviations", "read_dataset"]
