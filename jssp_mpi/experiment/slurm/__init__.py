"""Writes and submits the SLURM batch script of a study."""
