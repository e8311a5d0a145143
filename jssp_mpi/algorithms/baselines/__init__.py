"""Other libraries' solvers, to compare with. They need the `baselines` extra."""
