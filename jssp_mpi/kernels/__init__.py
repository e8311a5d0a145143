"""Compiled search code. Kernels release the GIL and allocate nothing."""
