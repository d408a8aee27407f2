"""A variable-metric proximal bundle method on sampled gradients. `method.py` has its steps."""
