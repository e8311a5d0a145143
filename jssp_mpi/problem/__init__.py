"""Instances, schedules, objectives and the files that hold them."""
