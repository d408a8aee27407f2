"""The constants that the parts of the default for noise share."""

ROUNDS = 30
"""About what a descent takes. Batches are sized so that any budget has so many rounds."""

LONGEST_STEP = 2.0
"""In radii: how far a model that was fitted on the ellipsoid is trusted."""

INSIDE = 0.8
"""A probe or a step goes at most this share of the way to the boundary, where f is often steep."""

FLATTEST = 0.1
"""No curvature counts as less than this share of the mean one, since the fit cannot tell."""

FAINT = 3e-5
"""Noise below this share of a step's gain is ignored, as differences then keep four digits."""
