"""The defaults, which run if no method is named. Each is a heuristic of a model and a step."""
