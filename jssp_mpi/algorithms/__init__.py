"""Algorithms: each is its parameters and a plan of pure tasks."""
