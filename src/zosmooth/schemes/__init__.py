"""Complete zeroth-order algorithms, and the reductions that build them from methods."""
