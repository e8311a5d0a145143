"""Readers of a planner's tables, in CSV files and xlsx workbooks."""
