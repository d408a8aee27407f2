"""The one table of a run's calls, which is all that the run has paid for."""
