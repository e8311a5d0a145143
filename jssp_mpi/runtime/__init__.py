"""Runs the tasks of many plans on the threads of all MPI ranks."""
