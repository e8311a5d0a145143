"""Job shop scheduling experiments on MPI ranks and numba threads."""
