"""Instances, schedules, objectives and the validator."""
