"""A SLURM batch job for each call."""
