"""The paper's experiments, and measurements of its rates. Run `python -m experiments --help`."""
