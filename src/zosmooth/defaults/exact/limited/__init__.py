"""The descent for a deterministic f with too many variables for a dense metric."""
