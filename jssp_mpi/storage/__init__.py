"""The results file: writing it safely and reading it back."""
