"""The project's own solvers, which `auto` chooses from."""
