"""The methods that run when the user names none. They need no setting, and are heuristics."""
