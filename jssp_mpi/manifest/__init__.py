"""Reads and checks a manifest, and expands its sweeps."""
