"""The constants that several models, steps or strategies share.

A variable's "size" is a typical change in it: its range, or else the magnitude of its start.
"""

import numpy as np

ROUNDING = 8 * float(np.finfo(float).eps)
"""The relative error of a value that was computed with care. No tolerance is finer."""

FINEST_MOVE = 1e-6
"""The share of the variables' sizes that changes a smooth f, at its minimum, by the default tol."""

WIDE_PROBE = 0.1
"""The share of a variable's size that is safe to probe, and yet wider than most roughness."""

BOLD_MOVE = 0.3
"""The share of a variable's size that sees over jumps in f, but is too short to change a sign."""

SCATTER, SMOOTHING = 0.003, 30.0
"""A gradient is taken at a random point: at least this share of a step, and so many radii of its
differences, from the proposal. Proposals land on kinks, and a difference across one is false."""

LOCALITY = 0.005
"""Unless f is convex, a cut is lowered in proportion to its squared distance, so that one from
afar cannot bar the way (Kiwiel, "Methods of Descent for Nondifferentiable Optimization", 1985)."""

OUTLIER = 3.0
"""A change in f is out of the ordinary at this many times the usual one. That spares most noise."""

WIDENING = 4.0
"""The ratio of one length to the next in a search, so that no probe goes far past a change in f."""

RETREAT = 0.7
"""The factor on a step that went much too far. It halves the rise of a smooth f."""

SUSPICION = 2
"""After so many failed steps in a row, the next differences measure how rough f is."""

LOOSE_TOL = 1e-4
"""The accuracy at which descents are compared. Only the best one goes on to the full accuracy."""

MOST_FOR_MATRIX = 2000
"""The most variables for a method that keeps a dense matrix, which at this size takes 32 MB."""

MOST_FOR_FIT = 200
"""Above this, fitting a Hessian or a covariance to values takes more calls than a budget holds."""


def corner(dim: int) -> int:
    """How many planes a corner may take to model, and so how many failed steps to find.

    A vertex has d + 1 sides. Twice that leaves room for planes that prove idle.
    """
    return 2 * dim + 10
