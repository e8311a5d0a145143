"""Readers of the layouts that the literature's benchmark files use."""
