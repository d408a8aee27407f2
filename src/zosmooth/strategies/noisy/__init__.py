"""The default for stochastic, finite-sum and noisy objectives."""
