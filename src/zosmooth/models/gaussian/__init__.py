"""Gaussian processes that are fitted to the table, one for each output."""
