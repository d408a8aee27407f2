"""The default for scarce calls: a search by Gaussian processes, and when a descent takes over."""
