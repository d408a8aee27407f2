"""Looking for better minima: a wrapper round the local defaults."""
