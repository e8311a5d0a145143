"""One run or a whole study, from its request to its results and summary."""
