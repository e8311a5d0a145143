"""Instance files and stored schedules. `detect.read_instances` picks a reader by content."""
