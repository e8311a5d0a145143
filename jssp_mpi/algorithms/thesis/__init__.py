"""The annealing and Scatter Search methods of Hernández Ramírez (2021)."""
