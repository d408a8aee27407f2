"""`zo.plan`: from the constants of f to a scheme, its price and its guarantee."""
