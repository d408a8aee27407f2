"""Sequential quadratic programming on a model of every output. `method.py` has its steps."""
