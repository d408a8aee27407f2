"""Local searches when some variables are discrete. They leave the real ones to a descent."""
