"""The default for saddle points. It needs no setting, and is a heuristic."""
