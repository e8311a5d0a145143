"""Running a manifest on threads, MPI ranks and SLURM."""
