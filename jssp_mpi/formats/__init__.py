"""Readers of instance files. `detect.read_instances` picks one by the file's content."""
