"""What is learnt from the calls of a random f, by smoothing, regression and averaging."""
