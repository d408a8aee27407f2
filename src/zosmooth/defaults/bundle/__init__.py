"""The defaults for a deterministic f. They need no setting, and are heuristics."""
