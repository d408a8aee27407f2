"""The defaults when some variables are discrete: wrappers round those for real variables."""
