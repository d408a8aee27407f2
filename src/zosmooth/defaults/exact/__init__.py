"""The defaults for a deterministic f: two ways to descend, and one way to judge where they end."""
