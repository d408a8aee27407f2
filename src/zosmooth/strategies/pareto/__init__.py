"""Several objectives: the search for the designs that no other beats in all of them."""
