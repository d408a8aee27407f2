"""Kept so that results which were pickled under release 0.2 still load."""
