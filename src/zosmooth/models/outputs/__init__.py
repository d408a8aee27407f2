"""A model of each number that a deterministic f returns, with its curvature and its kinks."""
